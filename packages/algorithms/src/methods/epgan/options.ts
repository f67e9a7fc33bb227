import type { RunContext } from '@tabfed/contract';
import { deadlineOption, option, settings, z } from '@tabfed/contract';

/** The defaults that depend on the data. Generators that outrun the discriminator hop from mode to mode. */
const USUAL = {
  table: {
    latent: 8,
    generatorRate: 0.001,
    discriminatorRate: 0.005,
    // ProbGAN's: 0.03 times the root of 2 x 0.01.
    gradientNoise: 0.03 * Math.sqrt(2 * 0.01),
    priorWeight: 0.001,
    averaging: 0,
    coverWeight: 0,
  },
  // A weight that serves one pixel has a small gradient, which a table's noise or prior would drown.
  images: {
    latent: 16,
    generatorRate: 0.001,
    discriminatorRate: 0.0013,
    gradientNoise: 0,
    priorWeight: 0.00001,
    averaging: 0.9,
    coverWeight: 30,
  },
};
type Usual = typeof USUAL.table;

function byData(name: keyof Usual, help: string): string {
  const [table, images] = [USUAL.table, USUAL.images].map((usual) => Number(usual[name].toPrecision(3)));
  return `${help} Default: ${table === images ? table : `${table} for a table, ${images} for images`}.`;
}

const count = (most: number) => z.int().min(1).max(most);

const networkOptions = {
  generators: option('Generators', count(20).default(10), 'Each has its own first layer.'),
  heads: option(
    'Discriminator heads',
    count(20).default(4),
    'They share a trunk, and their scores are averaged.',
  ),
  width: option('Width', count(1024).default(64), 'Units in a hidden layer.'),
  latent: option('Latent size', count(256).optional(), byData('latent', 'Random numbers behind a sample.')),
  convolutional: option(
    'Convolutional',
    z.boolean().default(false),
    'For images: strided convolutions in place of dense layers.',
  ),
};

const trainingOptions = {
  loss: option(
    'Loss',
    z.enum(['leastSquares', 'wasserstein']).default('leastSquares'),
    'Wasserstein has a gradient penalty, and costs about twice as much.',
  ),
  localSteps: option(
    'Local steps',
    count(100_000).default(5),
    'Steps of each network a round. The more that sites differ, the fewer they can take.',
  ),
  warmUpSteps: option(
    'Warm-up steps',
    z.int().min(0).max(100_000).default(0),
    'Further steps in the first round.',
  ),
  batchSize: option(
    'Batch size',
    count(4096).default(64),
    'Real rows in a step, with as many generated ones.',
  ),
  generatorRate: option(
    'Generator rate',
    z.number().positive().optional(),
    byData('generatorRate', "The size of the generators' steps."),
  ),
  discriminatorRate: option(
    'Discriminator rate',
    z.number().positive().optional(),
    byData('discriminatorRate', "The size of the discriminator's steps."),
  ),
  sampler: option(
    'Sampler',
    z.enum(['sharedAdam', 'adam', 'sghmc']).default('sharedAdam'),
    "Adam with its step sizes averaged over sites, which doubles the traffic; Adam at each site, as in the paper's experiments; or its Algorithm 1.",
  ),
  gradientNoise: option(
    'Gradient noise',
    z.number().min(0).optional(),
    byData('gradientNoise', 'For Adam: the spread of the noise that ProbGAN adds to gradients.'),
  ),
  friction: option(
    'Friction',
    z.number().positive().max(1).default(0.1),
    'For SGHMC: the share of the velocity lost in a step.',
  ),
  coverWeight: option(
    'Cover weight',
    z.number().min(0).optional(),
    byData(
      'coverWeight',
      'How hard each real row pulls on its nearest sample, which prevents mode collapse.',
    ),
  ),
  blend: option(
    'Blend',
    z.number().min(0).max(1).default(0),
    'How far a site moves back to the shared weights after each refresh.',
  ),
  averaging: option(
    'Averaging',
    z.number().min(0).lt(1).optional(),
    byData(
      'averaging',
      "Samples come from a running mean of the generators' weights, which keeps this share each round.",
    ),
  ),
};

const priorOptions = {
  priorWeight: option(
    'Prior weight',
    z.number().min(0).optional(),
    byData('priorWeight', 'How hard the EP prior pulls on the generators.'),
  ),
  components: option(
    'Components',
    z.int().min(2).max(20).default(4),
    'For the mixture: the number of priors.',
  ),
  refreshEvery: option(
    'Refresh every',
    count(1000).default(10),
    "Steps between updates of the prior's pull and of the past discriminators.",
  ),
};

export const options = settings({
  form: option(
    'Form',
    z.enum(['ep-probgan', 'ep-bgan', 'mixture', 'probgan', 'plain']).default('ep-probgan'),
    'The first three have the EP prior. ProbGAN is the first without it, and plain is one generator against one discriminator.',
  ),
  syntheticRows: option(
    'Synthetic rows',
    count(100_000).default(1000),
    'Rows or images to make when the run ends.',
  ),
  ...networkOptions,
  ...trainingOptions,
  ...priorOptions,
  evaluateEvery: option(
    'Score every',
    z.int().min(0).default(5),
    'Rounds between checks of which sites the samples resemble; 0 for none.',
  ),
  ...deadlineOption,
});
export type Options = z.infer<typeof options>;

/** The options, with the defaults for the run's kind of data filled in. */
export function settled({
  options,
  encoding,
}: Pick<RunContext<Options>, 'options' | 'encoding'>): Options & Usual {
  const usual = { ...USUAL[encoding.kind] };
  for (const name of Object.keys(usual) as (keyof Usual)[]) usual[name] = options[name] ?? usual[name];
  return { ...options, ...usual };
}

/** The number of EP priors. */
export const componentsOf = ({ form, components }: Options): number =>
  ({ plain: 0, probgan: 0, 'ep-bgan': 1, 'ep-probgan': 1, mixture: components })[form];

/** Whether the generators also play against past discriminators (equation 47). */
export const hasHistory = ({ form }: Options): boolean => form !== 'plain' && form !== 'ep-bgan';
