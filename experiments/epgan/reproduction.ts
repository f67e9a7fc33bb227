import type { State } from '@tabfed/algorithms/src/methods/epgan/epgan.ts';
import { makeNetworks } from '@tabfed/algorithms/src/methods/epgan/networks.ts';
import { options as optionsSchema } from '@tabfed/algorithms/src/methods/epgan/options.ts';
import { scoresAt } from '@tabfed/algorithms/src/methods/epgan/pictures.ts';
import { rowsIn } from '@tabfed/algorithms/src/methods/epgan/samples.ts';
import { startBackend } from '@tabfed/compute';
import { ahead, bounded, smaller } from '../claims.ts';
import { defineExperiment, type Files, type Lab, type Reproduction } from '../experiment.ts';
import { tuned } from '../tuning.ts';
import { digitSites } from './digits.ts';
import { toy } from './toy.ts';

async function simulate(files: Files, rounds: number, options: object, seed: number, lab: Lab) {
  const data = { sites: Object.keys(files) };
  const run = { method: 'epgan', seed, data, stop: { rounds }, options: { evaluateEvery: 0, ...options } };
  return (await lab.simulate(run, files)).state as State;
}

/** Equation 48, with both maps scaled to run from 0 to 1. */
function densityError(scores: number[], densities: number[]): number {
  const [a, b] = [scores, densities].map((values) => {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return values.map((value) => (value - low) / (high - low || 1));
  });
  return a.reduce((sum, value, i) => sum + (value - b[i]) ** 2, 0) / a.length;
}

const TICKS = Array.from({ length: 100 }, (_, i) => (i - 49.5) / 10);
const GRID = TICKS.flatMap((x) => TICKS.map((y) => [x, y]));

const onToy =
  (rounds: number, setting: object) =>
  (changes: object, held: 'files' | 'pooledFiles' = 'files') =>
  async (seed: number, lab: Lab) => {
    const data = toy(512, seed);
    const options = { width: 32, generators: 4, ...setting, ...changes };
    const { samples, weights } = await simulate(data[held], rounds, options, seed, lab);
    const { columns } = data;
    await startBackend('wasm');
    const networks = makeNetworks({
      options: optionsSchema.parse(options),
      encoding: { version: 1, kind: 'table', columns },
    });
    const encoded = Float32Array.from(
      GRID.flatMap((point) => columns.map(({ mean, scale }, j) => (point[j] - mean) / scale)),
    );
    return {
      ...data.judge(
        rowsIn(samples, 2).map((row) => columns.map(({ mean, scale }, j) => mean + scale * row[j])),
      ),
      densityError: densityError(
        await scoresAt(encoded, weights.discriminator, networks),
        GRID.map(data.density),
      ),
    };
  };

/** Section 5.1: 50 epochs to warm up, and 10 rounds of 20, with a pull toward the shared weights after each epoch. */
const asPublished = onToy(10, {
  sampler: 'adam',
  latent: 2,
  batchSize: 128,
  warmUpSteps: 200,
  localSteps: 80,
  refreshEvery: 4,
  blend: 0.5,
  generatorRate: 0.0002,
  discriminatorRate: 0.0001,
});

const published = defineExperiment({
  name: "Four Gaussians, one a site: the paper's schedule of 1,000 steps in 10 rounds",
  arms: {
    'EP-ProbGAN': asPublished({}),
    ProbGAN: asPublished({ form: 'probgan' }),
    'central ProbGAN': asPublished({ form: 'probgan', blend: 0 }, 'pooledFiles'),
  },
  claims: [
    smaller(['EP-ProbGAN', 'ProbGAN'], 'densityError', {
      claim: "EP-ProbGAN's discriminator is nearer the true density than ProbGAN's.",
      published: 'a lower D-MSE (Figure 1)',
    }),
    ahead(['EP-ProbGAN', 'ProbGAN'], {
      claim: 'EP-ProbGAN covers more modes than ProbGAN.',
      published: 'all four, where ProbGAN collapses (Figure 1)',
      measure: 'modes',
    }),
  ],
});

const shortly = onToy(50, { batchSize: 32 });
const atBestRates = (changes: object) =>
  tuned({ generatorRate: 0.001, discriminatorRate: 0.005 }, (rates) => shortly({ ...changes, ...rates }), {
    score: ({ modes, onModes }) => modes * onModes,
  });

const sharedAdam = defineExperiment({
  name: 'Four Gaussians, one a site: shared Adam, 250 steps in 50 rounds',
  arms: {
    'EP-ProbGAN': atBestRates({}),
    ProbGAN: atBestRates({ form: 'probgan' }),
    "each site's own Adam": atBestRates({ sampler: 'adam' }),
  },
  claims: [
    ahead(['EP-ProbGAN', 'ProbGAN'], {
      claim: 'EP-ProbGAN puts more samples on the modes than ProbGAN.',
      published: 'ProbGAN collapses (Figure 1)',
      measure: 'onModes',
      headline: true,
    }),
    ahead(['EP-ProbGAN', "each site's own Adam"], {
      claim: "Sharing Adam's moments puts more samples on the modes.",
      published: 'not in the paper',
      measure: 'onModes',
    }),
  ],
});

const RATES = { generatorRate: 0.001, discriminatorRate: 0.004 };
/** The search chooses these for EP-ProbGAN. */
const BEST_RATES = { generatorRate: 0.001, discriminatorRate: 0.0013 };

const onDigits = (fixed: object, start: Record<string, number> = RATES) =>
  tuned(
    start,
    (rates) => async (seed, lab) => {
      await startBackend('wasm');
      const data = await digitSites(await lab.images('mnist'), 4, 500);
      const options = { generators: 4, batchSize: 32, coverWeight: 0, ...fixed, ...rates };
      return data.judge((await simulate(data.files, 200, options, seed, lab)).samples);
    },
    { score: ({ frechet }) => -frechet },
  );

const digits = defineExperiment({
  name: 'MNIST digits 0 to 3 at 14 x 14, one a site: dense networks, shared Adam, 1,000 steps in 200 rounds',
  realData: true,
  arms: {
    'EP-ProbGAN': onDigits({}),
    ProbGAN: onDigits({ form: 'probgan' }),
    'with the cover loss': onDigits(BEST_RATES, { coverWeight: 30 }),
  },
  claims: [
    smaller(['EP-ProbGAN', 'ProbGAN'], 'frechet', {
      claim: 'EP-ProbGAN has a lower Fréchet distance than ProbGAN.',
      published: 'FID 76.26 against 87.07 (Table 1: CIFAR-10, least squares)',
      headline: true,
    }),
    smaller(['with the cover loss', 'EP-ProbGAN'], 'frechet', {
      claim: 'The cover loss lowers it.',
      published: 'not in the paper',
    }),
    bounded(['with the cover loss'], 'modes', {
      claim: 'With that loss, the samples cover more than three of the four digits, in the mean.',
      published: 'not in the paper',
      over: 3,
    }),
  ],
});

export const epgan: Reproduction = (size) => ({
  experiments: size([sharedAdam], [published, sharedAdam, digits]),
});
