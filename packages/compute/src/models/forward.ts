import type { Random } from '@tabfed/core';
import * as ops from '../ops.ts';
import { tf } from '../tf.ts';
import { activations, type Fused } from './activations.ts';
import type { Activation, GraphLayer, LayerOf } from './layers.ts';
import { batchNorm, groupNorm, layerNorm, runningNorm, type Weights } from './normalisation.ts';
import { meanOfPresent, recurrentLayer, selfAttention } from './sequence-layers.ts';
import { channelsOf, marginsOf } from './shapes.ts';

/** A dense layer's product, with the activation that its kernel applied. */
export interface DensePass {
  x: tf.Tensor;
  kernel: tf.Tensor;
  bias?: tf.Tensor;
  activation: ops.Activation;
  output: tf.Tensor;
}

export interface ForwardMode {
  training: boolean;
  /** Draws the dropout masks. Needed only to train a model that has dropout. */
  random?: Random;
  /** 1 for a real row and 0 for padding, which batch statistics leave out. */
  mask?: tf.Tensor1D;
  /** Is shown each dense layer that takes one vector for an example. */
  sawDense?(pass: DensePass): void;
}

export interface ForwardPass {
  /** The input of the last layer. */
  features: tf.Tensor;
  /** [batch, classes], or [batch, 1] for regression. */
  logits: tf.Tensor;
  /** The next running statistics, by parameter index. Empty unless training. */
  statistics: Map<number, tf.Tensor>;
}

export interface LayerContext extends ForwardMode {
  weights: Weights;
  /** [batch, steps], with 0 at each step of the input that is padding. Absent if there can be none. */
  present?: tf.Tensor;
  recordStatistics(statistics: Weights): void;
}

/** Leaves a relu to the kernel, and applies any other activation after it. */
function activated(activation: Activation, kernel: (fused: ops.Activation) => tf.Tensor): tf.Tensor {
  return activation === 'relu' ? kernel('relu') : activations[activation](kernel('linear'));
}

function dense(x: tf.Tensor, { units, activation }: LayerOf<'dense'>, context: LayerContext): tf.Tensor {
  const { kernel, bias } = context.weights;
  const project = (rows: tf.Tensor) =>
    activated(activation, (fused) => {
      const output = ops.dense(rows, kernel, bias, fused);
      if (rows === x) context.sawDense?.({ x, kernel, bias, activation: fused, output });
      return output;
    });
  if (x.rank === 2) return project(x);
  return tf.reshape(project(tf.reshape(x, [-1, channelsOf(x.shape)])), [...x.shape.slice(0, -1), units]);
}

/**
 * Padding counts for nothing in a mean. The stock kernel knows that, but its gradient divides by the whole
 * window, so we pad here and divide by the share of each window that lies on the image.
 */
function averagePool(x: tf.Tensor, layer: LayerOf<'averagePool'>): tf.Tensor {
  const [, height, width] = x.shape;
  const margins = marginsOf(layer, x.shape.slice(1));
  const pool = (images: tf.Tensor) => ops.averagePool(images, { ...layer, padding: 'valid' });
  if (!margins.flat().some(Boolean)) return pool(x);
  const poolPadded = (images: tf.Tensor) => pool(tf.pad(images, [[0, 0], ...margins, [0, 0]]));
  return tf.div(poolPadded(x), poolPadded(tf.ones([1, height, width, 1])));
}

export function dropout(x: tf.Tensor, rate: number, random: Random | undefined): tf.Tensor {
  if (!random) throw new Error('Training a model with dropout needs a generator: pass `random`.');
  const threshold = rate * 2 ** 32;
  const gains = new Float32Array(x.size);
  for (let i = 0; i < gains.length; i++) gains[i] = random.uint32() < threshold ? 0 : 1 / (1 - rate);
  return tf.mul(x, tf.tensor(gains, x.shape));
}

function embed(tokens: tf.Tensor, { vocabulary, units }: LayerOf<'embedding'>, table: tf.Tensor): tf.Tensor {
  // Backends disagree on a row outside the table: one throws, another gives zeros.
  const rows = tf.cast(tf.clipByValue(tf.reshape(tokens, [-1]), 0, vocabulary - 1), 'int32');
  return tf.reshape(tf.gather(table, rows), [...tokens.shape, units]);
}

function separable(x: tf.Tensor, layer: LayerOf<'separable'>, weights: Weights): tf.Tensor {
  const { strides, padding } = layer;
  const maps = ops.depthwiseConv2d(x, weights.depthwise_kernel, undefined, {
    strides,
    padding,
    activation: 'linear',
  });
  return activated(layer.activation, (activation) =>
    ops.conv2d(maps, weights.pointwise_kernel, weights.bias, {
      strides: [1, 1],
      padding: 'valid',
      activation,
    }),
  );
}

/** A window slides along a sequence as it does over an image of one row. */
function alongSequence(
  x: tf.Tensor,
  layer: LayerOf<'conv1d' | 'maxPool1d' | 'averagePool1d'>,
  context: LayerContext,
): tf.Tensor {
  const { size, strides, padding } = layer;
  const steps = padding === 'causal' ? tf.pad(x, [[0, 0], ...marginsOf(layer, x.shape.slice(1)), [0, 0]]) : x;
  const window: ops.PoolOptions = {
    size: [1, ...size],
    strides: [1, ...strides],
    padding: padding === 'same' ? 'same' : 'valid',
  };
  const flat: GraphLayer =
    layer.type === 'conv1d'
      ? { ...layer, ...window, type: 'conv' }
      : { ...layer, ...window, type: layer.type === 'maxPool1d' ? 'maxPool' : 'averagePool' };
  const { kernel, bias } = context.weights;
  const weights = { kernel: kernel && tf.expandDims(kernel, 0), bias };
  return tf.squeeze(applyLayer(flat, [tf.expandDims(steps, 1)], { ...context, weights }), [1]);
}

/** Gives an example of fewer axes than `rank` more of length 1, so that it broadcasts within its own row. */
const withRank = (x: tf.Tensor, rank: number) =>
  tf.reshape(x, [x.shape[0], ...Array<number>(rank - x.rank).fill(1), ...x.shape.slice(1)]);

export function applyLayer(layer: Fused<GraphLayer>, inputs: tf.Tensor[], context: LayerContext): tf.Tensor {
  const { weights, training, present } = context;
  const [x] = inputs;
  const [batch] = x.shape;
  const positions = () => tf.reshape(x, [batch, -1, channelsOf(x.shape)]);
  switch (layer.type) {
    case 'dense':
      return dense(x, layer, context);
    case 'conv':
    case 'depthwise': {
      const { strides, padding } = layer;
      const [convolve, kernel] =
        layer.type === 'conv'
          ? [ops.conv2d, weights.kernel]
          : [ops.depthwiseConv2d, weights.depthwise_kernel];
      return activated(layer.activation, (activation) =>
        convolve(x, kernel, weights.bias, { strides, padding, activation }),
      );
    }
    case 'separable':
      return separable(x, layer, weights);
    case 'conv1d':
    case 'maxPool1d':
    case 'averagePool1d':
      return alongSequence(x, layer, context);
    case 'maxPool':
      return ops.maxPool(x, layer);
    case 'averagePool':
      return averagePool(x, layer);
    case 'globalMaxPool':
      return tf.max(positions(), 1);
    case 'globalAveragePool':
      return present ? meanOfPresent(x, present) : tf.mean(positions(), 1);
    case 'zeroPad':
      return tf.pad(x, [[0, 0], layer.rows, layer.columns, [0, 0]]);
    case 'dropout':
      return training ? dropout(x, layer.rate, context.random) : x;
    case 'batchNorm': {
      if (!training || layer.frozen) return runningNorm(x, layer, weights);
      const { output, statistics } = batchNorm(x, layer, weights, context.mask);
      context.recordStatistics(statistics);
      return output;
    }
    case 'layerNorm':
      return layerNorm(x, layer, weights);
    case 'groupNorm':
      return groupNorm(x, layer, weights);
    case 'lstm':
    case 'gru':
      return recurrentLayer(x, layer, weights, present);
    case 'attention':
      return selfAttention(x, layer, weights, present);
    case 'positionEmbedding':
      return tf.add(tf.zeros(x.shape), weights.embeddings);
    case 'embedding':
      return embed(x, layer, weights.embeddings);
    case 'activation':
      return activations[layer.activation](x);
    case 'leakyRelu':
      return tf.leakyRelu(x, layer.slope);
    case 'rescale':
      return tf.add(layer.scale === 1 ? x : tf.mul(x, layer.scale), layer.offset);
    case 'add': {
      const others = inputs.slice(1).reduce((sum, term) => tf.add(sum, term));
      return ops.residual(x, others, layer.relu ? 'relu' : 'linear');
    }
    case 'multiply': {
      const rank = Math.max(...inputs.map((input) => input.rank));
      return inputs
        .map((input) => withRank(input, rank))
        .reduce((product, factor) => tf.mul(product, factor));
    }
    case 'concatenate':
      return tf.concat(inputs, -1);
    case 'flatten':
      return tf.reshape(x, [batch, -1]);
    case 'reshape':
      return tf.reshape(x, [batch, ...layer.shape]);
  }
}
