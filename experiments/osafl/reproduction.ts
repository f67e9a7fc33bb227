import { ahead } from '../claims.ts';
import { type Arm, defineExperiment, type Reproduction } from '../experiment.ts';
import { lateMean } from '../scores.ts';
import { tuned } from '../tuning.ts';

const SCORES = 20;
const CONTROL = 'one score for all';

const scoresHelp = ahead<string>(['OSAFL', CONTROL], {
  claim: 'Scores help by telling clients apart, and not only by lengthening the step.',
  published: 'the premise of Section II-B; the paper has no such control',
});

interface Setting {
  title: string;
  set: string;
  model: unknown;
  clients: number;
  rounds: number;
  batchSize: number;
  /** Where every rule's search starts. */
  learningRate: number;
  /** OSAFL's accuracy and FedAvg's, with their place in the paper. */
  published: string;
}

function experiment({ title, set, model, clients, rounds, batchSize, learningRate, published }: Setting) {
  const armWith =
    (options: object): Arm =>
    async (seed, lab) => {
      const trial = await lab.simulate({
        method: 'osafl',
        seed,
        model,
        data: { name: set, clients, partition: { dirichlet: 0.5 } },
        stop: { rounds },
        options: { mostArrivals: 5, batchSize, evaluateEvery: rounds / SCORES, ...options },
      });
      // The paper reports each run's best test score. The mean of the last ones does not choose by the test set.
      return { accuracy: lateMean(trial, 'accuracy', SCORES / 4), loss: lateMean(trial, 'loss', SCORES / 4) };
    };
  const arm = (rule: string, start: Record<string, number>) =>
    tuned(start, (rate) => armWith({ rule, ...rate }));
  const hasControl = set === SAMPLE.set;
  return defineExperiment<string>({
    name: `${title}, ${clients} clients at Dirichlet 0.5 with buffers of about 320 rows, ${rounds} rounds`,
    realData: set !== SAMPLE.set,
    arms: {
      OSAFL: arm('osafl', { learningRate, serverLearningRate: 6 }),
      FedAvg: arm('fedavg', { learningRate }),
      ...(hasControl && { [CONTROL]: arm('meanScore', { learningRate, serverLearningRate: 6 }) }),
    },
    claims: [ahead(['OSAFL', 'FedAvg'], { published, headline: true }), ...(hasControl ? [scoresHelp] : [])],
  });
}

const HIDDEN = { type: 'dense', units: 32, activation: 'relu' };

const SAMPLE: Setting = {
  title: 'Fashion-MNIST sample, 32 hidden units',
  set: 'fashion-mnist-sample',
  model: [HIDDEN],
  clients: 12,
  rounds: 100,
  batchSize: 32,
  learningRate: 0.1,
  published: '89.34% against 89.08% (Table II: Fashion-MNIST, a CNN)',
};
const MNIST: Setting = {
  title: 'MNIST at 14 by 14, 32 hidden units',
  set: 'mnist',
  model: [{ type: 'averagePool' }, HIDDEN],
  clients: 50,
  rounds: 60,
  batchSize: 160,
  learningRate: 0.3,
  published: '98.81% against 98.77% (Table II: MNIST, a CNN)',
};

export const osafl: Reproduction = (size) => ({
  seeds: 5,
  experiments: size([SAMPLE], [SAMPLE, MNIST]).map(experiment),
});
