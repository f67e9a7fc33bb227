import type { Options } from '@tabfed/algorithms/src/methods/fedres/options.ts';
import { type Metrics, spreadOf } from '@tabfed/core';
import { ahead, smaller } from '../claims.ts';
import {
  type Arm,
  defineExperiment,
  type Files,
  isValidation,
  type Lab,
  type Reproduction,
} from '../experiment.ts';
import { tuned } from '../tuning.ts';
import { classPairs, fromImages, fromTable, HELD_OUT } from './class-pairs.ts';
import { badStart, opposedSites, tastes } from './generators.ts';

/** On one clock, a row a tick, and scored at the end. */
async function simulate(
  lab: Lab,
  seed: number,
  files: Files,
  ticks: number,
  options: Partial<Options>,
): Promise<Metrics> {
  const runFile = {
    method: 'fedres',
    seed,
    stop: { rounds: ticks / (options.delay || 1) },
    data: { sites: Object.keys(files), target: 'y', holdOut: HELD_OUT },
    options: {
      synchronous: true,
      batchSize: 1,
      order: 'file',
      evaluateEvery: ticks + 1,
      compare: false,
      ...options,
    },
  };
  return (await lab.simulate(runFile, files)).metrics;
}

const AS_PRINTED = { standardise: false, optimiser: 'plain' } as const;

/** The three schemes on one task. */
const schemes = (armOf: (scheme: Options['scheme']) => Arm) => ({
  FedRes: armOf('fedres'),
  Central: armOf('central'),
  Independent: armOf('independent'),
});

const onOpposedSites =
  (scheme: Options['scheme']): Arm =>
  async (seed, lab) => {
    const rates = { learningRate: 0.002, privateLearningRate: 0.01 };
    const { rmse } = await simulate(lab, seed, opposedSites(seed), 1000, {
      ...AS_PRINTED,
      ...rates,
      scheme,
      delay: 5,
    });
    return { rmse };
  };

const opposed = defineExperiment({
  name: 'Example 2: 10 opposed sites, 10 features, a delay of 5, 1,000 ticks',
  arms: { FedRes: onOpposedSites('fedres'), Central: onOpposedSites('central') },
  claims: [
    smaller(['FedRes', 'Central'], 'rmse', {
      claim: "The error of FedRes falls below a hundredth of Central's.",
      published:
        'a shared model alone keeps a loss of |v|^2, here 1; with private models it goes to 0 (Example 2)',
      factor: 0.01,
      headline: true,
    }),
  ],
});

const fromBadStart = (rule: Options['rule']) => (seed: number, lab: Lab) =>
  simulate(lab, seed, badStart(seed, Math.ceil(1000 / (1 - HELD_OUT))), 1000, {
    ...AS_PRINTED,
    rule,
    learningRate: 0.05,
    sharedColumns: ['g1', 'g2'],
    privateColumns: ['l1', 'l2'],
  });

const stall = defineExperiment({
  name: 'Appendix C: one client, a bad start, no delay, 1,000 ticks',
  arms: {
    SGD: fromBadStart('sgd'),
    ERM: fromBadStart('erm'),
    'fictitious play': fromBadStart('fictitious-play'),
  },
  claims: [
    smaller(['SGD', 'fictitious play'], 'rmse', {
      claim: 'Fictitious play ends with over ten times the error of SGD.',
      published: 'it is far from optimal, and its weights stall (Figures 6 and 7)',
      factor: 0.1,
    }),
  ],
});

const bandit = defineExperiment({
  name: 'A bandit: 10 sites, 3 actions, one row in 5 explores, a delay of 10, 300 ticks',
  arms: schemes((scheme) => async (seed, lab) => {
    const { reward } = await simulate(lab, seed, tastes(seed, { rows: 2000 }), 300, {
      scheme,
      exploreEvery: 5,
      delay: 10,
      privateColumns: ['x13', 'x14'],
      sharedColumns: Array.from({ length: 12 }, (_, i) => `x${i + 1}`),
    });
    return { reward };
  }),
  claims: [
    ahead(['FedRes', 'Central', 'Independent'], {
      claim: 'FedRes earns more than either baseline.',
      published: 'no experiment; Section 5 argues that it gains from both personal and joint learning',
      measure: 'reward',
    }),
  ],
});

const DATA_SETS = {
  letter: fromTable('tabular/letter.csv.gz', 0),
  pendigits: fromTable('tabular/pendigits-train.csv.gz', -1),
  satimage: fromTable('tabular/satimage.csv.gz', -1),
  usps: fromImages('usps'),
  mnist: fromImages('mnist'),
};
type DataSet = keyof typeof DATA_SETS;
const DATA_SETS_OF_IMAGES: DataSet[] = ['usps', 'mnist'];
const TICKS = 500;

/** The mean accuracy over data sets, on each of which a scheme has its own rate. A third of their rows choose it. */
function onRealData(names: DataSet[], sites: number, delay: number) {
  const onOne = (name: DataSet, scheme: Options['scheme']) =>
    tuned(
      { learningRate: DATA_SETS_OF_IMAGES.includes(name) ? 0.005 : 0.05 },
      (rate): Arm =>
        async (seed, lab) => {
          // Both labs divide one list, so that they share no row.
          const rows = (await DATA_SETS[name](lab.validation)).filter(
            (_, row) => (row % 3 === 0) === isValidation(lab),
          );
          const { files, ...columns } = classPairs(rows, sites, seed);
          // Independent is never delayed, so one round can carry all its ticks.
          const options = { ...columns, ...rate, scheme, delay: scheme === 'independent' ? TICKS : delay };
          return { accuracy: (await simulate(lab, seed, files, TICKS, options)).accuracy };
        },
    );
  return schemes((scheme) => {
    const arms = names.map((name) => onOne(name, scheme));
    return async (seed, lab) => {
      const accuracies = (await Promise.all(arms.map((arm) => arm(seed, lab)))).map(
        ({ accuracy }) => accuracy,
      );
      return {
        accuracy: spreadOf(accuracies).mean,
        ...Object.fromEntries(names.map((name, k) => [`${name}Accuracy`, accuracies[k]])),
      };
    };
  });
}

const SCHEMES = ['FedRes', 'Central', 'Independent'] as const;
const NEAR = -0.02;

const undelayed = (names: DataSet[]) =>
  defineExperiment({
    name: `Pairs of classes in ${names.join(', ')}: 10 clients, no delay, ${TICKS} ticks`,
    realData: true,
    arms: onRealData(names, 10, 0),
    claims: [
      ahead([...SCHEMES], {
        claim: 'Over the data sets, FedRes is ahead of each baseline or within 2 points of it.',
        published: 'always a near winner (Section 6.3, Figure 2)',
        margin: NEAR,
        headline: true,
      }),
      ...names.map((name) =>
        ahead([...SCHEMES], {
          claim: `So it is on ${name}.`,
          published: 'the same',
          measure: `${name}Accuracy`,
          margin: NEAR,
        }),
      ),
    ],
  });

const delayed = defineExperiment({
  name: `Pairs of classes in satimage and usps: 50 clients, a delay of 20, ${TICKS} ticks`,
  realData: true,
  arms: onRealData(['satimage', 'usps'], 50, 20),
  claims: [ahead([...SCHEMES], { published: 'so for delays of 0 to 200 (Figure 9)' })],
});

/** Five of the paper's eight. */
const onAllSets = undelayed(Object.keys(DATA_SETS) as DataSet[]);
/** Section 6.4: Independent beats Central on the first, and loses on the second. */
const onOneOfEachKind = undelayed(['letter', 'usps']);

export const fedres: Reproduction = (size) => ({
  seeds: size(5, 15),
  experiments: size([opposed, onOneOfEachKind], [opposed, stall, bandit, onAllSets, delayed]),
});
