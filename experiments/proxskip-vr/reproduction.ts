import type { Options } from '@tabfed/algorithms/src/methods/proxskip-vr/options.ts';
import type { State } from '@tabfed/algorithms/src/methods/proxskip-vr/state.ts';
import { designOf, rowsOf } from '@tabfed/contract/src/linear/design.ts';
import { type Metrics, seededRandom } from '@tabfed/core';
import { type Declaration, expectedEncoding, readData, requireData } from '@tabfed/data';
import { fitLinear, largestEigenvalue, logistic, type Rows, ridge, selectRows } from '@tabfed/numerics';
import { bounded, smaller } from '../claims.ts';
import { defineExperiment, type Lab, once, type Reproduction } from '../experiment.ts';
import { tuned } from '../tuning.ts';
import { libsvmOf, logisticRows, sortedShards } from './generators.ts';

const SITES = 10;
/** The paper's 1e-6, read as a bound on the squared distance. */
const TOLERANCE = 1e-3;
const MOST_ROUNDS = 1000;
/** δ: the cost of one row's gradient, where a round costs 1. It is the largest in Figures 7 to 10. */
const PRICE = 0.1;
/** For the estimators that stall. Without their noise, their step size would arrive in about as many. */
const INEXACT_ROUNDS = 300;
const AS_PRINTED = { standardise: false, intercept: false };

const columnsOf = (width: number) => [
  { name: 'label', type: 'category' as const, levels: ['-1', '1'] },
  ...Array.from({ length: width }, (_, j) => ({ name: `column ${j + 1}`, type: 'number' as const })),
];

/** Section 5 at a condition number of 1,000, with the pooled solution by Newton's method. */
function problemOf(rows: Rows) {
  const assignment = sortedShards(rows, SITES);
  const shards = assignment.map((own) => selectRows(rows, own));
  const eigenvalues = shards.map((shard) => largestEigenvalue(shard, seededRandom('smoothness')));
  const penalty = 1e-3 * logistic.mostCurvature * Math.max(...eigenvalues);
  const weights = fitLinear(selectRows(rows, assignment.flat()), logistic, ridge(penalty, rows.width));
  const files = Object.fromEntries(shards.map((shard, site) => [`${site}.libsvm`, libsvmOf(shard)]));
  return { files, penalty, reference: [...weights] };
}
type Source = (lab: Lab) => Promise<ReturnType<typeof problemOf>>;

/** Seeds change the method's draws and not the data, so each problem is solved once. */
const solvedOnce = (read: (lab: Lab) => Promise<Rows>): Source => once((lab) => read(lab).then(problemOf));

const fromLibsvm = (path: string, width: number) =>
  solvedOnce(async (lab) => {
    const declaration: Declaration = { kind: 'table', columns: columnsOf(width), target: 'label' };
    const table = requireData(await readData([await lab.read(path)], declaration));
    return rowsOf(table, designOf(expectedEncoding(declaration), AS_PRINTED));
  });

const arm =
  (source: Source, options: Partial<Options>, rounds = MOST_ROUNDS) =>
  async (seed: number, lab: Lab): Promise<Metrics> => {
    const { files, penalty, reference } = await source(lab);
    const fixed = { ...AS_PRINTED, penalty, reference, batchSize: 16, tolerance: TOLERANCE };
    const runFile = {
      method: 'proxskip-vr',
      seed,
      stop: { rounds },
      data: { sites: Object.keys(files), columns: columnsOf(reference.length), target: 'label', holdOut: 0 },
      options: { ...fixed, checkEvery: rounds, ...options },
    };
    const [{ spent, error = NaN }] = ((await lab.simulate(runFile, files)).state as State).lanes;
    return { rounds: spent.rounds, cost: spent.rounds + PRICE * spent.work, distance: error };
  };

/** There are no test rows: each estimator gets the multiple of its proven step that arrives at the least cost. */
const atBestStep = (source: Source, options: Partial<Options>) =>
  tuned({ stepScale: 3 }, (step) => arm(source, { ...options, ...step }), {
    score: ({ cost, distance }) => (distance <= TOLERANCE ? -cost : NaN),
  });

const experiment = (name: string, source: Source, hasRest: boolean) =>
  defineExperiment<string>({
    name: `${name}, 10 sites sorted by class, condition number 1,000, until within ${TOLERANCE} of the solution`,
    realData: source !== generated,
    arms: {
      LSVRG: atBestStep(source, {}),
      ProxSkip: atBestStep(source, { estimator: 'gd' }),
      ...(hasRest && {
        HUB: atBestStep(source, { estimator: 'hub' }),
        SProxSkip: arm(source, { estimator: 'sgd' }, INEXACT_ROUNDS),
        'Local SGD': arm(source, { estimator: 'local-sgd' }, INEXACT_ROUNDS),
      }),
    },
    claims: [
      smaller(['LSVRG', 'ProxSkip'], 'cost', {
        claim: `At a price of ${PRICE} a gradient, LSVRG costs less than ProxSkip.`,
        published: '20 to 85 times less on a9a and w8a (Figures 7 to 10)',
        headline: true,
      }),
      smaller(['LSVRG', 'ProxSkip'], 'cost', {
        claim: 'It costs under a twentieth.',
        published: 'the same',
        factor: 1 / 20,
      }),
      bounded(['LSVRG', 'ProxSkip'], 'distance', {
        claim: 'Both reach the solution.',
        published: 'they converge linearly (Figures 2 to 6)',
        under: 1.1 * TOLERANCE,
      }),
      ...(hasRest ? furtherClaims : []),
    ],
  });

const furtherClaims = [
  smaller(['LSVRG', 'SProxSkip', 'Local SGD'], 'distance', {
    claim: 'SProxSkip and Local SGD, at their proven steps, stall ten times as far off.',
    published: 'Figures 2 to 6',
    factor: 0.1,
  }),
  smaller(['HUB', 'LSVRG'], 'cost', {
    claim: 'Hubs that keep a quarter of each gradient cost less than LSVRG.',
    published: 'by up to three orders of magnitude (Figure 11)',
  }),
];

const generated = solvedOnce(async () => logisticRows(1, 15_000, 12));
const [a9a, w8a] = [fromLibsvm('libsvm/a9a.gz', 123), fromLibsvm('libsvm/w8a.gz', 300)];

export const proxskipVr: Reproduction = (size) => ({
  experiments: [
    experiment('15,000 generated rows', generated, true),
    ...size([], [experiment('w8a', w8a, true)]),
    experiment('a9a', a9a, size(false, true)),
  ],
});
