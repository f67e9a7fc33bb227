import { correlation } from '@tabfed/algorithms/src/methods/spatial-gp/matern.ts';
import { processOf, projectionOf } from '@tabfed/algorithms/src/methods/spatial-gp/model.ts';
import type { Options } from '@tabfed/algorithms/src/methods/spatial-gp/options.ts';
import { seededRandom } from '@tabfed/core';
import { cholesky } from '@tabfed/numerics/src/cholesky.ts';
import {
  at,
  inner,
  type Matrix,
  tabulate,
  times,
  timesTransposed,
  vectorOf,
  zeros,
} from '@tabfed/numerics/src/matrix.ts';
import { smaller } from '../claims.ts';
import { type Arm, defineExperiment, type Lab, type Reproduction } from '../experiment.ts';
import { tuned } from '../tuning.ts';
import { generateSites, jitteredGrid, type Setting } from './generator.ts';
import { california, FULL_STEPS, meuse } from './real-data.ts';

const SMOOTH: Setting = { smoothness: 'smooth', range: 0.113, fieldSd: 2, sites: 10, rowsEach: 40 };
const ROUGH: Setting = { ...SMOOTH, smoothness: 'rough', range: 0.1, rowsEach: 60 };
const KNOTS = 25;

async function trialOf(lab: Lab, setting: Setting, seed: number, options: Partial<Options>, run: object) {
  const files = generateSites(setting, seed);
  const data = { sites: Object.keys(files), target: 'z', coordinates: ['x', 'y'], holdOut: 0 };
  const filled = { knots: KNOTS, smoothness: setting.smoothness, ...options };
  return lab.simulate({ method: 'spatial-gp', seed, data, options: filled, ...run }, files);
}

/** KL(P || Q) a row of Proposition 4: P is the field, and Q keeps only what the knots carry from site to site. */
const divergenceWith = (knotCount: number) => async (seed: number) => {
  const [rows, rowsEach, nugget] = [500, 50, 1e-6];
  const random = seededRandom('spatial-gp', 'divergence', seed);
  const places = jitteredGrid(rows, random);
  const unused = zeros(0, 0);
  const theta = vectorOf([0, 0, Math.log(SMOOTH.range)]);
  const process = processOf(
    { knots: jitteredGrid(knotCount, random), theta, mean: unused, covariance: unused, coefficients: unused },
    { ...SMOOTH, residual: 'full' },
  );
  const { basis, toKnots } = projectionOf(process, places);
  const exact = correlation(process, places, places);
  const siteOf = (row: number) => Math.floor(row / rowsEach);
  const factorWith = (between: Matrix) =>
    cholesky(
      tabulate(
        rows,
        rows,
        (i, j) => at(siteOf(i) === siteOf(j) ? exact : between, i, j) + (i === j ? nugget : 0),
      ),
    );
  const [p, q] = [factorWith(exact), factorWith(timesTransposed(basis, toKnots))];
  const ratio = times(q.whitener, p.lower);
  return { divergence: (inner(ratio, ratio) - rows + q.logDeterminant - p.logDeterminant) / (2 * rows) };
};

const divergence = defineExperiment({
  name: 'Distance from the true field: 10 sites of 50 rows, ν = 2.5, range 0.113',
  arms: {
    independent: divergenceWith(0),
    '10 knots': divergenceWith(10),
    '50 knots': divergenceWith(50),
    '200 knots': divergenceWith(200),
  },
  claims: [
    smaller(['200 knots', '50 knots', '10 knots', 'independent'], 'divergence', {
      claim: 'The KL divergence is least with the most knots, and less than that of the independence model.',
      published: 'lower at every number of knots from 10 to 200, and falling (Figure 4)',
    }),
  ],
});

const REPEATS = 2;

/** Root mean square errors of the logarithms, over several fields. */
const errorsWith = (knots: number) => async (seed: number, lab: Lab) => {
  const fits = await Promise.all(
    Array.from({ length: REPEATS }, (_, repeat) =>
      trialOf(lab, SMOOTH, 1000 * seed + repeat, { ...FULL_STEPS, knots }, { stop: { rounds: 15 } }),
    ),
  );
  const errorOf = (name: 'range' | 'fieldSd') =>
    Math.hypot(...fits.map(({ metrics }) => Math.log(metrics[name] / SMOOTH[name]))) / Math.sqrt(REPEATS);
  return { rangeError: errorOf('range'), sdError: errorOf('fieldSd') };
};

const estimates = defineExperiment({
  name: `Errors of the estimates: 10 sites of 40 rows, ν = 2.5, range 0.113, ${REPEATS} fields a seed`,
  arms: { 'low-rank': errorsWith(KNOTS), independent: errorsWith(0) },
  claims: [
    smaller(['low-rank', 'independent'], 'rangeError', {
      claim: 'The low-rank model estimates the range better than the independence model.',
      published: 'less variance, fewer outliers, and a clearly better range (Figures 1 and 2)',
    }),
  ],
});

/** The time allowed, in tasks of the slowest device. Those make three synchronous rounds. */
const TASKS = 9;
/** A smaller gap in the log-likelihood is of no use, and may be negative by rounding. */
const LEAST_GAP = 0.001;

function unequalDevices(slowest: number, hasAblations = false) {
  const unequal = [1, 1, 1, 1, 1.2, 1.2, 1.5, 1.5, 2, slowest].map((slowness) => ({ slowness }));
  const totalWith = async (devices: object[], options: Partial<Options>, seed: number, lab: Lab) => {
    const stop = {
      seconds: (TASKS * slowest * ROUGH.rowsEach) / 10_000,
      rounds: devices === unequal ? 10_000 : 12,
    };
    const run = { stop, simulation: { devices, jitter: 0.1 } };
    const { metrics } = await trialOf(lab, ROUGH, seed, options, run);
    return metrics.logLikelihood * metrics.rows;
  };
  const armWith =
    (options: Partial<Options>): Arm =>
    async (seed, lab) => {
      const [best, own] = await Promise.all([
        totalWith([], FULL_STEPS, seed, lab),
        totalWith(unequal, options, seed, lab),
      ]);
      return { gap: Math.max(LEAST_GAP, best - own) };
    };
  const arm = (options: Partial<Options>) =>
    tuned({ stepSize: 0.3 }, (step) => armWith({ ...options, ...step }), {
      score: ({ gap }) => -Math.log(gap),
      seeds: 2,
      most: { stepSize: 1 },
    });
  const ablations = {
    'threshold 8': arm({ threshold: 8 }),
    'no stabiliser': arm({ correction: false, stalenessPower: 0, averagingWindow: 0 }),
  };
  return defineExperiment<string>({
    name: `10 sites of ${ROUGH.rowsEach} rows, ν = 0.5, range 0.1, devices up to ${slowest} times slower, the time of ${TASKS} tasks of the slowest`,
    arms: {
      asynchronous: arm({}),
      synchronous: arm({ schedule: 'synchronous' }),
      ...(hasAblations && ablations),
    },
    claims: [
      smaller(['asynchronous', 'synchronous'], 'gap', {
        claim:
          'In the same time, the asynchronous fit gets nearer the best log-likelihood than the synchronous one.',
        published: 'faster, and the more so the more unequal the machines (Figures 5 to 8)',
        headline: true,
      }),
      ...Object.keys(hasAblations ? ablations : {}).map((rival) =>
        smaller(['asynchronous', rival], 'gap', {
          claim: `It gets nearer than with ${rival}.`,
          published: 'so at 5,000 rows a site (Figure 5)',
        }),
      ),
    ],
  });
}

export const spatialGp: Reproduction = (size) => ({
  seeds: size(10, 15),
  experiments: [
    divergence,
    ...size([], [estimates, meuse, california, unequalDevices(2), unequalDevices(10)]),
    // The paper's machines have from 3 to 62 cores.
    unequalDevices(20, size(false, true)),
  ],
});
