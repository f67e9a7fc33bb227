// A site's part of a round: lines 5 and 6 of Algorithm 2.

import type { Client } from '@tabfed/contract';
import {
  type Optimiser,
  type OptimiserState,
  type Random,
  seededRandom,
  selectExamples,
  type TrainingPlan,
  tf,
  trainInTurns,
} from '@tabfed/contract';
import { likelihoodOn } from './likelihood.ts';
import { coverLoss, discriminatorLoss, generatorLoss, gradientPenalty, scoresOf } from './losses.ts';
import { firstGenerator, latentRows, type Networks, networksOf, type Start } from './networks.ts';
import { hasHistory, type Options, settled } from './options.ts';
import { type Factors, priorGradients } from './prior.ts';
import { asRows, gumbel, realRows } from './samples.ts';
import { bySide, SIDES, type Squares, squaresOf, withSquares } from './shared-adam.ts';

export const PARTS = ['discriminator', 'generator', 'likelihood'] as const;
export type Part = (typeof PARTS)[number];
export type Weights = Record<Part, Float32Array>;

/** What stays in a tab from round to round. */
export interface Memory {
  optimisers: Record<Part, OptimiserState>;
  /** The mean of the past heads: a weight for each feature, and a bias. */
  past?: { head: Float32Array; count: number };
}

export interface Round {
  weights: Weights;
  cavities: Factors[];
  start: Start;
  steps: number;
  /** For shared Adam: the sites' mean second moments, and the steps behind them. */
  adam?: { squares: Squares; steps: number };
}

/**
 * How a network steps, and the noise on its gradient. Algorithm 1 is SGD with the momentum 1 - α; our loss is a mean
 * over n rows, so its η is our rate over n.
 */
export function samplerOf(
  { sampler, friction, form, gradientNoise }: ReturnType<typeof settled>,
  learningRate: number,
  rows: number,
) {
  const optimiser: Optimiser =
    sampler !== 'sghmc'
      ? { kind: 'adam', learningRate, beta1: 0.5 }
      : { kind: 'sgd', learningRate, momentum: 1 - friction };
  const noise = sampler !== 'sghmc' ? gradientNoise : Math.sqrt((2 * friction) / (learningRate * rows));
  return { optimiser, noise: form === 'plain' ? 0 : noise };
}

/** A normal draw for every weight and step would cost more than the step. Each step reads one table from a new place. */
function noiseSource(size: number, sd: number, random: Random): () => Float32Array {
  const table = new Float32Array(size + 2048);
  for (let i = 0; i < table.length; i += 2) {
    table[i] = sd * random.normal();
    // The table sums to zero, so that it pushes no weight one way.
    table[i + 1] = -table[i];
  }
  random.shuffle(table);
  return () => table.subarray(random.integer(table.length - size)).subarray(0, size);
}

/** Equation 47, as in ProbGAN: the heads are linear, so all past ones are kept as their mean. */
export function withPresentHead(
  past: Memory['past'],
  discriminator: Float32Array,
  { features, heads }: Networks,
) {
  const last = discriminator.subarray(-(features + 1) * heads);
  const count = (past?.count ?? 0) + 1;
  const head = Float32Array.from({ length: features + 1 }, (_, i) => {
    const present = last.subarray(i * heads, (i + 1) * heads).reduce((a, b) => a + b) / heads;
    return ((count - 1) * (past?.head[i] ?? 0) + present) / count;
  });
  return { head, count };
}

/** What each side is shown, and what it minimises. The discriminator is the first player. */
function rulesOf(client: Client<Options>, past: Memory['past']): Partial<TrainingPlan>[] {
  const { examples, encoding, random } = client;
  const options = settled(client);
  const networks = networksOf(client);
  const { generator, discriminator } = networks;
  const mode = { training: true };
  function latent([count]: number[]) {
    const { width, features } = latentRows(networks, count, random, random.integer(networks.generators));
    return tf.tensor(features, [count, width]);
  }
  return [
    {
      perturb({ inputs }, _, players) {
        const { logits } = generator.forward(players[1], latent(inputs.shape), mode);
        return tf.concat([inputs, asRows(logits, encoding, random)]);
      },
      loss(batch) {
        const loss = discriminatorLoss(scoresOf(batch.logits), batch.rows.length, options.loss);
        return options.loss === 'wasserstein'
          ? tf.add(loss, gradientPenalty(discriminator, batch, random))
          : loss;
      },
    },
    {
      perturb: ({ inputs }) => latent(inputs.shape),
      loss({ logits, players, rows }) {
        const made = asRows(logits, encoding, random);
        const judged = discriminator.forward(players[0], made, mode);
        const terms = [generatorLoss(scoresOf(judged.logits), options.loss)];
        if (past) {
          const kernel = tf.tensor(past.head.subarray(0, -1), [networks.features, 1]);
          const scores = tf.add(tf.matMul(judged.features, kernel), past.head[networks.features]);
          terms.push(generatorLoss(scores, options.loss));
        }
        if (options.coverWeight > 0)
          terms.push(tf.mul(coverLoss(made, realRows(selectExamples(examples, rows))), options.coverWeight));
        return terms.reduce((sum, term) => tf.add(sum, term));
      },
    },
  ];
}

export async function play(
  { weights: shared, cavities, start, steps, adam }: Round,
  before: Memory,
  client: Client<Options>,
) {
  const { examples, random } = client;
  const options = settled(client);
  const { batchSize, refreshEvery, priorWeight, blend } = options;
  const networks = networksOf(client);
  const { generator, likelihood } = networks;
  const [weights, optimisers] = [{ ...shared }, { ...before.optimisers }];
  const rates = { generator: options.generatorRate, discriminator: options.discriminatorRate };
  let { past } = before;
  for (const side of SIDES) {
    if (adam)
      optimisers[side] = withSquares(optimisers[side], adam.squares[side], adam.steps, networks[side]);
  }
  // The prior has draws of its own, so that the game is ProbGAN's when it has no weight.
  const aside = seededRandom(random.uint32());
  const layout = likelihood && firstGenerator(networks, start).layout;

  /** Takes a step on f, and gives the prior's gradient in the generators' weights. */
  async function pullOfPrior(): Promise<Float32Array> {
    if (!likelihood || !layout) return new Float32Array(generator.size);
    const batch = selectExamples(examples, aside.permutation(examples.count).subarray(0, batchSize));
    const { f, descend } = await likelihoodOn(batch, networks, likelihood, weights);
    const logits = f.map((_, j) => weights.likelihood[j] + gumbel(aside));
    const slopes = priorGradients(weights.generator, layout, cavities, f, logits);
    const stepped = await descend(slopes, rates.discriminator, optimisers.likelihood, aside);
    weights.likelihood = stepped.weights;
    optimisers.likelihood = stepped.optimiserState ?? optimisers.likelihood;
    return slopes.byWeight.map((slope) => priorWeight * slope);
  }

  const sides = SIDES.map((part) => {
    const { optimiser, noise } = samplerOf(options, rates[part], examples.count);
    // Under Adam only a generator's own layer is sampled.
    const noisy =
      part === 'generator' && options.sampler !== 'sghmc'
        ? generator.parameters[0].size
        : networks[part].size;
    return { part, optimiser, draw: noise > 0 ? noiseSource(noisy, noise, random) : undefined };
  });
  const losses = { discriminator: 0, generator: 0 };

  for (let done = 0; done < steps; done += refreshEvery) {
    if (hasHistory(options)) past = withPresentHead(past, weights.discriminator, networks);
    const pull = await pullOfPrior();
    const [length, rules] = [{ steps: Math.min(refreshEvery, steps - done) }, rulesOf(client, past)];
    const players = sides.map(({ part, optimiser, draw }, side) => {
      const correction = part === 'generator' ? withNoise(pull, draw) : draw;
      const plan = { length, batchSize, optimiser, resume: optimisers[part], correction, ...rules[side] };
      return { model: networks[part], weights: weights[part], plan };
    });
    const pulse = (step: number) => client.pulse(done + step, steps);
    for (const [side, result] of (await trainInTurns(players, examples, { random, pulse })).entries()) {
      const { part } = sides[side];
      weights[part] =
        blend > 0
          ? result.weights.map((value, i) => value + blend * (shared[part][i] - value))
          : result.weights;
      optimisers[part] = result.optimiserState ?? optimisers[part];
      losses[part] += (result.loss * length.steps) / steps;
    }
  }
  const f = likelihood ? (await likelihoodOn(examples, networks, likelihood, weights)).f : [];
  const squares = adam && bySide((side) => squaresOf(optimisers[side], networks[side]));
  return { reply: { weights, f, losses, squares }, memory: { optimisers, past } };
}

/** What is added to the generators' gradient. The noise may reach only their first weights. */
function withNoise(pull: Float32Array, draw?: () => Float32Array): TrainingPlan['correction'] {
  if (!draw) return pull;
  return () => {
    const [sum, noise] = [pull.slice(), draw()];
    for (let i = 0; i < noise.length; i++) sum[i] += noise[i];
    return sum;
  };
}
