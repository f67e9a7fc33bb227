import type { Options } from '@tabfed/algorithms/src/methods/flowdup/options.ts';
import { seededRandom } from '@tabfed/core';
import { ahead } from '../claims.ts';
import { type Arm, defineExperiment, type Reproduction } from '../experiment.ts';
import { tuned } from '../tuning.ts';

const CLASSES = 10;
const NEWCOMERS = 20;

/** Twenty clients are given test images of two classes, drawn apart from those they train on. The rest get one, which is not scored. */
function newcomersAmong(clients: number, rowsOfAClass: number, seed: number) {
  const random = seededRandom('newcomers', seed);
  const classes = Array.from({ length: (2 * NEWCOMERS) / CLASSES }, () => [
    ...random.permutation(CLASSES),
  ]).flat();
  const countsOf = (slot: number) =>
    Array.from({ length: CLASSES }, (_, label) =>
      slot < NEWCOMERS
        ? rowsOfAClass * Number(classes.slice(2 * slot, 2 * slot + 2).includes(label))
        : Number(slot % CLASSES === label),
    );
  return { partition: { counts: Array.from({ length: clients }, (_, slot) => countsOf(slot)) } };
}

const CLIENTS = 150;
const ROUNDS = 200;
const COHORT = 16;
/** On pixels that are all positive, the little that tells clients apart is lost in what they share. */
const CENTRED = { type: 'rescale', offset: -0.5 };
const HIDDEN = { type: 'dense', units: 32, activation: 'relu' };

interface Setting {
  title: string;
  set: string;
  model: unknown;
  /** For each class of a newcomer. */
  testRows: number;
}

const armOn =
  ({ set, model, testRows }: Setting, labelled: number, changes: Partial<Options>) =>
  (chosen: Partial<Options>): Arm =>
  async (seed, lab) => {
    const deployment = newcomersAmong(CLIENTS, testRows, seed);
    const { metrics } = await lab.simulate({
      method: 'flowdup',
      seed,
      model,
      data: { name: set, clients: CLIENTS, labelled, partition: { shards: 2 }, deployment },
      stop: { rounds: ROUNDS },
      options: {
        clientsPerRound: COHORT,
        learningRate: 0.1,
        adaptivity: 1e-6,
        evaluateEvery: ROUNDS,
        dimensions: 900,
        ...changes,
        ...chosen,
      },
    });
    return { accuracy: metrics.accuracy };
  };

const describe = ({ title }: Setting, labelled: string) =>
  `${title}, ${CLIENTS} clients of two classes, ${labelled}, ${ROUNDS} rounds; scored on ${NEWCOMERS} new clients`;

const allLabelled = (setting: Setting) =>
  defineExperiment({
    name: describe(setting, 'all with labels'),
    realData: setting !== SAMPLE,
    arms: {
      FLOWDUP: tuned({ serverLearningRate: 0.001 }, armOn(setting, 1, {})),
      // With the same server Adam, which plain averaging trails by far.
      FedAvg: tuned(
        { serverLearningRate: 0.003 },
        armOn(setting, 1, { algorithm: 'ld-fedavg', expansion: 'identity' }),
      ),
    },
    claims: [
      ahead(['FLOWDUP', 'FedAvg'], {
        published: '86.6% against 63.6% (Table 1: CIFAR-10, a CNN, all clients labelled)',
        headline: true,
      }),
    ],
  });

/** Table 6. Both arms have as many labelled clients in a round. */
function ablation(setting: Setting, labelledInRound: number) {
  const arm = (clientsPerRound: number) =>
    tuned(
      { regularisation: 0.001 },
      armOn(setting, 0.3, {
        clientsPerRound,
        labelledShare: labelledInRound / clientsPerRound,
        serverLearningRate: 0.001,
      }),
    );
  return defineExperiment({
    name: describe(setting, `30% with labels and ${labelledInRound} of those in a round`),
    arms: {
      'with unlabelled clients': arm(labelledInRound + 1),
      'labelled clients alone': arm(labelledInRound),
    },
    claims: [
      ahead(['with unlabelled clients', 'labelled clients alone'], {
        claim: 'Clients without labels raise the accuracy.',
        published: '67.5% against 65.3% (Table 6: CIFAR-10, a tenth labelled)',
      }),
    ],
  });
}

const SAMPLE: Setting = {
  title: 'Fashion-MNIST sample, 32 hidden units',
  set: 'fashion-mnist-sample',
  model: [CENTRED, HIDDEN],
  testRows: 20,
};
const CIFAR: Setting = {
  title: 'CIFAR-10 at 16 by 16, 32 hidden units',
  set: 'cifar10',
  model: [{ type: 'averagePool' }, CENTRED, HIDDEN],
  testRows: 25,
};

export const flowdup: Reproduction = (size) => ({
  seeds: 5,
  experiments: [allLabelled(SAMPLE), ...size([], [ablation(SAMPLE, 9), allLabelled(CIFAR)])],
});
