import type { RemoteClient, RunContext, Server } from '@tabfed/contract';
import {
  counted,
  defineMethod,
  everyone,
  extended,
  type Figure,
  InputError,
  jsonFile,
  seededRandom,
  startBackend,
  WeightedSum,
  zipOf,
} from '@tabfed/contract';
import { reportCoverage } from './collapse.ts';
import type { Round, Weights } from './local-game.ts';
import { firstGenerator, networksOf, type Start } from './networks.ts';
import { componentsOf, type Options, options, settled } from './options.ts';
import { samplesPicture, scoreMap } from './pictures.ts';
import { type Factors, gaussianAt, KNOTS, productOf, siteOf } from './prior.ts';
import { generate, syntheticFiles } from './samples.ts';
import { bySide, SIDES } from './shared-adam.ts';
import { brightnessTask, checkTask, PREVIEW_ROWS, parted, playTask } from './tasks.ts';

const MOST_MAPS = 6;

export interface State {
  start: Start;
  weights: Weights;
  /** The generators that samples come from: a running mean of the rounds' (Yazıcı et al. 2019). */
  averaged: Float32Array;
  adam: Round['adam'];
  /** By slot, then by component. A site that leaves keeps its last factor. */
  sites: Record<number, Factors[]>;
  /** The latest synthetic rows, encoded. */
  samples: Float32Array;
  maps: { x: number; figure: Figure }[];
}

/** For each component, the product of every factor but one site's. */
const priorWithout = ({ sites }: Pick<State, 'sites'>, options: Options, slot?: number): Factors[] => {
  const others = Object.entries(sites).filter(([key]) => Number(key) !== slot);
  return Array.from({ length: componentsOf(options) }, (_, j) =>
    productOf(others.map(([, factors]) => factors[j])),
  );
};

/** Starts the generators again, at the sites' mean brightness. */
async function brightened(state: State, server: Server<Options>): Promise<State> {
  const all = await server.aggregate(brightnessTask, null, everyone(server));
  if (!all) return state;
  const start = { ...state.start, brightness: all.brightness };
  const generator = firstGenerator(networksOf(server), start).weights;
  return { ...state, start, weights: { ...state.weights, generator }, averaged: generator };
}

/** Lines 4 to 10 of Algorithm 2. A site's factor follows from its cavity and its f, so only f is sent. */
async function playRound(state: State, server: Server<Options>): Promise<State | undefined> {
  const { options } = server;
  const { weights, start, adam } = state;
  const steps = options.localSteps + (server.round === 0 ? options.warmUpSteps : 0);
  const requestFor = ({ slot }: RemoteClient) => ({
    weights,
    start,
    steps,
    adam,
    cavities: priorWithout(state, options, slot),
  });
  const all = await server.aggregate(playTask, requestFor, everyone(server));
  if (!all) return;

  const sites = { ...state.sites };
  const squares = bySide((side) => new WeightedSum(adam ? weights[side].length : 0));
  for (const { client, request, reply, rows } of all.arrivals) {
    sites[client.slot] = request.cavities.map((cavity, j) => siteOf(cavity, reply.f[j]));
    for (const side of SIDES) if (reply.squares) squares[side].add(reply.squares[side], rows);
  }
  server.completeRound();
  const variances = priorWithout({ sites }, options).map((prior) => gaussianAt(prior, KNOTS >> 1).variance);
  server.report({
    discriminatorLoss: all.losses.discriminator,
    generatorLoss: all.losses.generator,
    ...(variances.length > 0 && { priorVariance: variances.reduce((a, b) => a + b) / variances.length }),
  });
  const meanOf = (total: WeightedSum) => new Float32Array(total.times(1 / all.rows));
  const next = parted(all.weights, weights);
  // A plain mean at first, so that the untrained weights count for nothing.
  const kept = Math.min(settled(server).averaging, 1 - 1 / server.round);
  return {
    ...state,
    sites,
    weights: next,
    averaged: next.generator.map((weight, i) => weight + kept * (state.averaged[i] - weight)),
    adam: adam && { squares: bySide((side) => meanOf(squares[side])), steps: adam.steps + steps },
  };
}

/** The same draws each round, so that what moves in the pictures is the generators. */
async function shown(state: State, server: Server<Options>): Promise<State> {
  const samples = await generate(
    state.averaged,
    PREVIEW_ROWS,
    server,
    seededRandom('preview', state.start.seed),
  );
  const made = server.encoding.kind === 'images' ? 'images' : 'rows';
  const answer = `The generators make ${made} like the samples below.`;
  server.draw('samples', { ...samplesPicture(samples, server), answer });
  const figure = await scoreMap(state.weights.discriminator, samples, server);
  if (!figure) return { ...state, samples };
  const maps = extended(state.maps, { x: server.round, figure }, MOST_MAPS);
  server.draw('scores', {
    kind: 'slides',
    title: "The discriminator's scores",
    caption: 'Higher where it takes a point to be real.',
    control: 'Round',
    slides: maps.map(({ x, figure }) => ({ label: String(x), figure })),
  });
  return { ...state, samples, maps };
}

function generatorsJson({ averaged }: State, run: RunContext<Options>): Uint8Array {
  const { generator, generators, latent, latentSpread } = networksOf(run);
  const parameters = generator.parameters.map(({ name, shape, offset, size }) => ({
    name,
    shape,
    values: Array.from(averaged.subarray(offset, offset + size), (value) => Number(value.toPrecision(9))),
  }));
  const { encoding, options } = run;
  return jsonFile({
    format: 'tabfed-generators',
    version: 1,
    generators,
    latent,
    latentSpread,
    convolutional: options.convolutional,
    encoding,
    parameters,
  });
}

export const epgan = defineMethod<Options, State, Float32Array>({
  id: 'epgan',
  title: 'EP-GAN',
  summary: "For synthetic points, tables or small images like all sites' data, with no labels.",
  caution: 'In our tests on images, the EP prior was not clearly better than ProbGAN without it.',
  paper: {
    citation:
      'Wu et al. 2021, EP-GAN: Unsupervised Federated Learning with Expectation-Propagation Prior GAN (withdrawn)',
    url: 'https://openreview.net/forum?id=djwnKXz1B2',
  },
  options,
  defaultRounds: 200,
  needs: { data: 'any' },
  blind: true,
  fewestRows: () => 10,
  tasks: [brightnessTask, playTask, checkTask],

  refusal({ options, declaration }) {
    if (declaration.kind === 'images') return;
    if (options.convolutional)
      return 'options.convolutional: it is for images, and this is a table. Leave it out.';
    const text = declaration.columns.find(({ type }) => type === 'text');
    return (
      text &&
      `data: "${text.name}" is free text, which cannot be generated. Ignore it, or declare it a category.`
    );
  },

  init(server) {
    const [networks, start] = [networksOf(server), { seed: server.random.uint32() }];
    const weights = {
      generator: firstGenerator(networks, start).weights,
      discriminator: networks.discriminator.initialise(server.random),
      likelihood: networks.likelihood?.initialise(server.random) ?? new Float32Array(0),
    };
    const squares = bySide((side) => new Float32Array(weights[side].length));
    const adam = server.options.sampler === 'sharedAdam' ? { squares, steps: 0 } : undefined;
    return {
      start,
      weights,
      averaged: weights.generator,
      adam,
      sites: {},
      samples: new Float32Array(0),
      maps: [],
    };
  },

  async step(state, server) {
    if (server.encoding.kind === 'images' && state.start.brightness === undefined)
      return brightened(state, server);
    const played = await playRound(state, server);
    if (!played) return state;
    await startBackend('wasm');
    const next = await shown(played, server);
    const { evaluateEvery } = server.options;
    if (evaluateEvery > 0 && server.round % evaluateEvery === 0) await reportCoverage(next.samples, server);
    return next;
  },

  async conclude(state, server) {
    const { evaluateEvery, syntheticRows } = server.options;
    if (evaluateEvery > 0 && server.round % evaluateEvery !== 0) await reportCoverage(state.samples, server);
    await startBackend('wasm');
    return {
      ...state,
      samples: await generate(state.averaged, syntheticRows, server, server.random),
    };
  },

  result: ({ averaged }) => averaged,

  outputs: {
    'synthetic.zip': {
      description: 'Synthetic data: a CSV, or a PNG for each image',
      write({ samples }, run) {
        if (samples.length === 0) throw new InputError('There are no samples before the first round ends.');
        return zipOf(syntheticFiles(samples, run));
      },
    },
    'generators.json': { description: "The generators' weights, and the encoding", write: generatorsJson },
  },

  local: {
    synthesise: {
      label: 'Make synthetic data',
      async run(generator, client) {
        const { syntheticRows } = client.options;
        const samples = await generate(
          generator,
          Math.max(syntheticRows, PREVIEW_ROWS),
          client,
          client.secrets,
        );
        const { size } = networksOf(client);
        const files = syntheticFiles(samples.subarray(0, syntheticRows * size), client);
        return {
          text: `Made ${counted(syntheticRows, client.encoding.kind === 'images' ? 'image' : 'row')} with the shared generators.`,
          pictures: [samplesPicture(samples.subarray(0, PREVIEW_ROWS * size), client)],
          files: files.length === 1 ? files : [{ name: 'synthetic.zip', bytes: zipOf(files) }],
        };
      },
    },
  },
});
