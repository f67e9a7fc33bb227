import { ahead } from '../claims.ts';
import { type Arm, defineExperiment, type Reproduction } from '../experiment.ts';
import { lateMean } from '../scores.ts';
import { tuned } from '../tuning.ts';

const SCORES = 10;

interface Setting {
  title: string;
  data: { name: string; clients: number; partition: object };
  model: unknown;
  rounds: number;
}

function experiment({ title, data, model, rounds }: Setting) {
  const arm = (augmentation: string) =>
    tuned(
      { learningRate: 0.1 },
      (rate): Arm =>
        async (seed, lab) => {
          const options = {
            augmentation,
            clientsPerRound: 5,
            epochs: 5,
            evaluateEvery: rounds / SCORES,
            ...rate,
          };
          const trial = await lab.simulate({
            method: 'fedavp',
            seed,
            data,
            model,
            stop: { rounds },
            options,
          });
          return { accuracy: lateMean(trial, 'accuracy', 3) };
        },
    );
  const published = "the paper's premise; it has no such control";
  return defineExperiment({
    name: `${title}, 5 of ${data.clients} clients, ${rounds} rounds of 5 epochs`,
    realData: data !== SAMPLE.data,
    arms: {
      'Fast FedAvP': arm('fast'),
      'crop and flip': arm('cropFlip'),
      'a frozen policy': arm('frozen'),
      'no augmentation': arm('none'),
    },
    claims: [
      ahead(['Fast FedAvP', 'crop and flip'], {
        published: '84.47% against 80.65% (Table 1: FEMNIST, a CNN, 500 rounds)',
        headline: true,
      }),
      ahead(['Fast FedAvP', 'a frozen policy'], { published }),
      ahead(['Fast FedAvP', 'no augmentation'], { published }),
    ],
  });
}

/** Each client has 25 images of four classes, so that the network can learn them by heart. */
const FEW_IMAGES = Array.from({ length: 5 }, (_, client) =>
  Array.from({ length: 10 }, (_, label) => ((label + 2 * client) % 10 < 4 ? 25 : 0)),
);

const SAMPLE: Setting = {
  title: '500 images of the Fashion-MNIST sample, a small CNN',
  data: { name: 'fashion-mnist-sample', clients: 5, partition: { counts: FEW_IMAGES } },
  model: [
    { type: 'conv', filters: 8, size: 4, stride: 2, activation: 'relu' },
    { type: 'maxPool' },
    { type: 'dense', units: 32, activation: 'relu' },
  ],
  rounds: 20,
};
/** Handwriting, as in the paper, for long enough that the policy takes hundreds of steps. */
const DIGITS: Setting = {
  title: '500 USPS digits, a small CNN',
  data: { ...SAMPLE.data, name: 'usps' },
  model: [
    { type: 'conv', filters: 8, activation: 'relu' },
    { type: 'maxPool' },
    { type: 'dense', units: 64, activation: 'relu' },
  ],
  rounds: 80,
};

export const fedavp: Reproduction = (size) => ({
  seeds: 5,
  experiments: size([SAMPLE], [SAMPLE, DIGITS]).map(experiment),
});
