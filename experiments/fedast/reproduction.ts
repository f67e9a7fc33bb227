import type { State } from '@tabfed/algorithms/src/methods/fedast/state.ts';
import { smaller } from '../claims.ts';
import { type Arm, defineExperiment, type Reproduction } from '../experiment.ts';
import { tuned } from '../tuning.ts';

const TASKS = 4;
const BUFFER = 3;

interface Setting {
  title: string;
  data: { name: string; clients: number; partition: { dirichlet: number } };
  model: unknown;
  /** How many replies a round of Sync-ST takes. */
  replies: number;
  options: { requests: number; localSteps: number; learningRate: number; targetAccuracy: number };
  /** A run that has not met its targets by then is counted at this time. */
  mostSeconds: number;
  /** Where the search for FedAST's server learning rate starts. */
  firstRate: number;
}

/** Copies of one task, as in Figure 5. */
function experiment({ title, data, model, replies, options: fixed, mostSeconds, firstRate }: Setting) {
  // Appendix C.6: a quarter slow, half normal and a quarter fast, and two thirds of each delay exponential.
  const devices = Array.from({ length: data.clients }, (_, slot) => ({
    slowness: [1.3, 1, 1, 0.7][slot % 4],
  }));
  const arm =
    (schedule: string, bufferSize: number) =>
    (rate: object): Arm =>
    async (seed, lab) => {
      // Every arm scores a model after as many updates, since more looks give more chances to cross a target.
      const options = { ...fixed, ...rate, bufferSize, evaluateEvery: replies / bufferSize };
      const part = { data, model, options };
      const { state } = await lab.simulate({
        method: 'fedast',
        seed,
        ...part,
        options: { ...options, schedule, allocation: 'static' },
        also: Array.from({ length: TASKS - 1 }, () => part),
        stop: { rounds: 100_000, seconds: mostSeconds },
        simulation: { jitter: 2 / 3, devices },
      });
      const { parts } = state as State;
      return {
        seconds: Math.max(...parts.map(({ finishedAt }) => finishedAt ?? mostSeconds)),
        finished: parts.filter(({ finishedAt }) => finishedAt !== undefined).length / TASKS,
      };
    };
  const soonest = { score: ({ seconds }: Record<string, number>) => -seconds };
  const [synchronous, plain] = [arm('synchronous', replies), { serverLearningRate: 1 }];
  const published =
    '40.1% less on four tasks, and 16.3% with targets 10 points lower (Figure 7, Appendix D.5)';
  return defineExperiment({
    name:
      `${TASKS} copies of ${title} to ${100 * fixed.targetAccuracy}%, ${data.clients.toLocaleString('en')} clients ` +
      `at Dirichlet ${data.partition.dirichlet}, ${fixed.requests} requests a task, ${fixed.localSteps} local steps`,
    realData: data !== SAMPLE.data,
    arms: {
      FedAST: tuned({ serverLearningRate: firstRate }, arm('buffered', BUFFER), soonest),
      'Sync-ST': tuned(plain, synchronous, soonest),
      'Sync-ST that averages': synchronous(plain),
    },
    claims: [
      smaller(['FedAST', 'Sync-ST'], 'seconds', {
        claim: 'FedAST meets all its targets in less simulated time than Sync-ST.',
        published,
        headline: true,
      }),
      smaller(['FedAST', 'Sync-ST that averages'], 'seconds', {
        claim: "So it does if Sync-ST keeps the paper's server learning rate of 1.",
        published: 'the same',
      }),
    ],
  });
}

const SAMPLE: Setting = {
  title: 'a linear model of the Fashion-MNIST sample',
  data: { name: 'fashion-mnist-sample', clients: 400, partition: { dirichlet: 0.3 } },
  model: 'linear',
  replies: 12,
  options: { requests: 36, localSteps: 5, learningRate: 0.06, targetAccuracy: 0.74 },
  mostSeconds: 0.5,
  firstRate: 0.3,
};

/** The pool, the partition and the options of Appendix C.5, on smaller digits. */
const onDigits = (targetAccuracy: number, mostSeconds: number): Setting => ({
  title: 'a network of 32 hidden units on USPS',
  data: { name: 'usps', clients: 1000, partition: { dirichlet: 0.1 } },
  model: [{ type: 'dense', units: 32, activation: 'relu' }],
  replies: 30,
  options: { requests: 75, localSteps: 27, learningRate: 0.1, targetAccuracy },
  mostSeconds,
  firstRate: 0.1,
});

export const fedast: Reproduction = (size) => ({
  seeds: 6,
  experiments: [SAMPLE, ...size([], [onDigits(0.8, 0.5), onDigits(0.88, 1.5)])].map(experiment),
});
