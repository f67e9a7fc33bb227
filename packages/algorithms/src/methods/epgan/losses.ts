// What each side of the game minimises.

import type { Random } from '@tabfed/contract';
import { type LossInputs, type Trainable, tf } from '@tabfed/contract';
import type { Options } from './options.ts';

const PENALTY = 10;

/** The heads' mean, by row. */
export function scoresOf(logits: tf.Tensor): tf.Tensor {
  const heads = logits.shape[1] as number;
  return heads === 1 ? logits : tf.matMul(logits, tf.fill([heads, 1], 1 / heads));
}

/** Gulrajani et al. 2017: between a real row and a made one, the score should have a slope of 1. */
export function gradientPenalty(
  discriminator: Trainable,
  { inputs, parameters }: Pick<LossInputs, 'inputs' | 'parameters'>,
  random: Random,
) {
  const [real, made] = tf.split(inputs, 2);
  const [count, ...rest] = real.shape;
  const shares = tf.tensor(
    Float32Array.from({ length: count }, () => random.uniform()),
    [count, ...rest.map(() => 1)],
  );
  const between = tf.add(real, tf.mul(shares, tf.sub(made, real)));
  const slopes = tf.grad((x) =>
    tf.sum(scoresOf(discriminator.forward(parameters, x, { training: true }).logits)),
  )(between);
  // A root has no slope at zero.
  const lengths = tf.sqrt(tf.add(tf.sum(tf.square(tf.reshape(slopes, [count, -1])), 1), 1e-12));
  return tf.mul<tf.Scalar>(tf.mean(tf.square(tf.sub(lengths, 1))), PENALTY);
}

/** The first half of the scores are of real rows, of which those past `rows` are padding. The second are of made ones. */
export function discriminatorLoss(scores: tf.Tensor, rows: number, loss: Options['loss']): tf.Scalar {
  const half = scores.size / 2;
  const column = (real: number, made: number) =>
    tf.tensor(new Float32Array(2 * half).fill(real, 0, rows).fill(made, half), scores.shape);
  if (loss === 'wasserstein') return tf.sum(tf.mul(scores, column(-1 / rows, 1 / half)));
  const errors = tf.sub(scores, column(1, 0));
  return tf.sum(tf.mul(tf.mul(errors, errors), column(1 / rows, 1 / half)));
}

/** Summed over the columns of `scores`: one for the present discriminator, and perhaps one for the past ones. */
export function generatorLoss(scores: tf.Tensor, loss: Options['loss']): tf.Scalar {
  const terms = loss === 'wasserstein' ? tf.neg(scores) : tf.square(tf.sub(scores, 1));
  return tf.mul(tf.sum(terms), 1 / scores.shape[0]);
}

/**
 * Implicit maximum likelihood (Li and Malik 2018): the mean square from each real row to the made one that is nearest.
 * A mode that the generators lack still pulls on some of them. It is a mean over real rows, so the sites' mean is the pooled one.
 */
export function coverLoss(made: tf.Tensor, real: tf.Tensor): tf.Scalar {
  const [ours, theirs] = [made, real].map((rows) => tf.reshape(rows, [rows.shape[0], -1]));
  const [ourLengths, theirLengths] = [ours, theirs].map((rows) => tf.sum(tf.square(rows), 1));
  const nearest = tf.min(tf.sub(ourLengths, tf.mul(tf.matMul(theirs, ours, false, true), 2)), 1);
  return tf.div(tf.sum(tf.add(nearest, theirLengths)), real.size);
}
