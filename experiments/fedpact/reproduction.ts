import { ahead } from '../claims.ts';
import { type Arm, defineExperiment, type Files, type Lab, type Reproduction } from '../experiment.ts';
import { tuned } from '../tuning.ts';
import { clothes, intents } from './shared-spaces.ts';
import { standIn } from './stand-in.ts';

const SHOTS = 8;
const INTENTS = 20;
/** Of each client's rows, so that its test rows are skewed as its shots are. */
const HELD_OUT = 2 / 3;
const ROWS_A_CLASS = Math.round(SHOTS / (1 - HELD_OUT));

type Source = (seed: number, lab: Lab) => Promise<{ files: Files; columns: object[] }>;

function experiment(title: string, source: Source, realData: boolean) {
  /** One run scores several classifiers. */
  const scoring =
    (metric: string, options: object = {}): Arm =>
    async (seed, lab) => {
      const { files, columns } = await source(seed, lab);
      const partitioning = { clients: 10, partition: { dirichlet: 0.1 }, holdOut: HELD_OUT };
      const runFile = {
        method: 'fedpact',
        seed,
        data: { file: 'clients.csv', columns, target: 'class', ...partitioning },
        attachments: { classEmbeddings: 'classes.csv' },
        options: { compare: false, ...options },
      };
      return { accuracy: (await lab.simulate(runFile, files)).metrics[metric] };
    };
  const arm = (metric: string, options?: object) =>
    tuned({ cacheWeight: 6 }, (blend) => scoring(metric, { ...options, ...blend }));
  return defineExperiment({
    name: `${title}: about ${SHOTS} shots a class among 10 clients at Dirichlet 0.1, 10 rounds`,
    realData,
    arms: {
      'FedPACT-G': arm('accuracy'),
      'zero-shot': scoring('firstHeadAccuracy', { cacheWeight: 6 }),
      'cache averaging': arm('accuracy', { algorithm: 'cache-averaging' }),
      'FedPACT-P': arm('personalAccuracy'),
      'Tip-Adapter': arm('tipAdapterAccuracy'),
    },
    claims: [
      ahead(['FedPACT-P', 'Tip-Adapter'], {
        published: '79.59% against 71.56% (Table 1: CLIP ResNet-50)',
        headline: true,
      }),
      ahead(['FedPACT-G', 'zero-shot'], { published: '69.66% against 58.76% (Table 1)' }),
      ahead(['FedPACT-G', 'cache averaging'], { published: '69.66% against 61.74% for CacheFL (Table 1)' }),
    ],
  });
}

const offline = experiment(
  'Fashion-MNIST sample through a stand-in encoder with no text',
  async (seed, lab) => standIn(await lab.images('fashion-mnist-sample'), ROWS_A_CLASS, seed),
  false,
);
const onText = experiment(
  `${INTENTS} intents of Banking77 and their names through MiniLM`,
  (seed, lab) => intents(INTENTS, ROWS_A_CLASS, seed, lab),
  true,
);
const onImages = experiment(
  "Fashion-MNIST and its classes' names through SigLIP",
  (seed, lab) => clothes(ROWS_A_CLASS, seed, lab),
  true,
);

export const fedpact: Reproduction = (size) => ({
  seeds: 5,
  experiments: [offline, onText, ...size([], [onImages])],
});
