import { seededRandom } from '@tabfed/core';

/** Three overlapping classes in a plane, in ordinary units, with so many rows of each. */
export function rowsOf(counts, seed, { labelled = true } = {}) {
  const random = seededRandom('label shift', seed);
  const row = (label) => [
    (100 + 20 * (1.6 * Math.cos(2.1 * label) + random.normal())).toFixed(1),
    (1.6 * Math.sin(2.1 * label) + random.normal()).toFixed(2),
    ...(labelled ? ['abc'[label]] : []),
  ];
  const rows = counts.flatMap((count, label) => Array.from({ length: count }, () => row(label)));
  return [labelled ? 'u,v,label' : 'u,v', ...rows].join('\n');
}

/** Each site is its training counts, and then those of its deployment. */
export function shiftedRun(sites, { labelled = true, data, ...rest } = {}) {
  const filesOf = (kind, side, form) =>
    Object.fromEntries(sites.map((site, k) => [`${kind}${k}.csv`, rowsOf(site[side], `${kind}${k}`, form)]));
  const [training, deployment] = [filesOf('site', 0), filesOf('deployment', 1, { labelled })];
  return {
    files: { ...training, ...deployment },
    runFile: {
      method: 'vrls',
      data: { sites: Object.keys(training), deployment: Object.keys(deployment), target: 'label', ...data },
      ...rest,
    },
  };
}

/** Class c is rare in training, and most of the deployment. */
export const RARE_CLASS = [
  [
    [600, 200, 50],
    [20, 20, 160],
  ],
  [
    [200, 600, 50],
    [30, 30, 140],
  ],
];

const sites = Object.fromEntries([0, 1, 2, 3].map((k) => [`${k}.csv`, rowsOf([20, 10, 5], k)]));
const model = [{ type: 'dense', units: 8, activation: 'tanh' }];

export default {
  small: {
    files: { ...sites, 'test.csv': rowsOf([10, 10, 40], 'test') },
    runFile: {
      model,
      data: { sites: Object.keys(sites), test: 'test.csv', target: 'label' },
      stop: { rounds: 6 },
      options: { batchSize: 8, predictorSteps: 2, evaluateEvery: 3 },
    },
  },
  defaults: {
    ...shiftedRun(RARE_CLASS, { model }),
    // Always answering c gives 0.75. A tab drops the deployment's labels, so a live run has only the estimate.
    isGood: ({ metrics }) => (metrics.deploymentAccuracy ?? metrics.expectedAccuracy) > 0.85,
  },
  unsuitable: [
    {
      runFile: { data: { sites: ['a.csv'], target: 'y' } },
      files: { 'a.csv': 'x,y\n1,2.5\n2,3.1\n4,0.7\n' },
      reason: /predicts classes, and this target is a number/,
    },
  ],
};
