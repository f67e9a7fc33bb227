import { seededRandom } from '@tabfed/core';
import { expect } from 'vitest';
import { tf } from '../tf.ts';
import { architectureSchema, buildArchitecture, createModel } from './index.ts';
import { activationSchema } from './layers.ts';
import { sizeOf } from './shapes.ts';

export const classes = (inputShape, count = 3) => ({
  inputShape,
  target: { kind: 'classification', classes: count },
});

const image = classes([7, 6, 2]);
const table = classes([5]);
const conv = { type: 'conv', filters: 3, activation: 'tanh' };
const dense = { type: 'dense', units: 4 };
const relu = { type: 'activation', activation: 'relu' };
const embedding = { type: 'embedding', vocabulary: 6, units: 3 };
const padded = { ...embedding, maskZero: true };
const sequence = classes([7, 2]);
const conv1d = { type: 'conv1d', filters: 3, activation: 'tanh' };
const window = { size: [3, 3], strides: [2, 2], padding: 'valid', bias: false, activation: 'linear' };
const unscaled = { epsilon: 0.01, scale: false, center: false };

/** Settings that a layer list cannot ask for, and an imported model may have. */
const importedOnly = [
  { type: 'conv', filters: 2, ...window },
  { type: 'zeroPad', rows: [0, 1], columns: [2, 1] },
  { type: 'depthwise', multiplier: 1, ...window, strides: [1, 1] },
  { type: 'batchNorm', momentum: 0.5, ...unscaled },
  { type: 'dense', units: 4, bias: false, activation: 'tanh' },
  { type: 'layerNorm', ...unscaled },
  { type: 'flatten' },
  { type: 'dense', units: 3, bias: true, activation: 'linear' },
];
const hard = { units: 6, gate: 'hardSigmoid' };
const importedRecurrences = [
  { type: 'lstm', ...hard, sequences: true, bias: false },
  { type: 'gru', ...hard, sequences: false, bias: true, resetAfter: false },
  { type: 'layerNorm', ...unscaled },
  { type: 'dense', units: 3, bias: true, activation: 'linear' },
];

const chained = (problem, layers) =>
  architectureSchema.parse({
    version: 1,
    problem,
    layers: layers.map((layer, index) => ({ ...layer, name: `layer${index}`, from: [index] })),
  });

/** Small models that between them hold every layer type and activation. */
export const samples = Object.entries({
  regression: buildArchitecture([dense], { inputShape: [5], target: { kind: 'regression' } }),
  ...Object.fromEntries(
    activationSchema.options.map((activation) => [
      activation,
      buildArchitecture([{ ...dense, activation }], table),
    ]),
  ),
  leakyRelu: buildArchitecture([dense, { type: 'leakyRelu', slope: 0.1 }], table),
  rescale: buildArchitecture([dense, { type: 'rescale', scale: 2, offset: -1 }], table),
  dropout: buildArchitecture([dense, { type: 'dropout', rate: 0.25 }], table),
  'strided conv': buildArchitecture([conv, { ...conv, size: [2, 3], stride: 2, padding: 'same' }], image),
  depthwise: buildArchitecture(
    [conv, { type: 'depthwise', multiplier: 2, stride: 2, padding: 'same' }],
    image,
  ),
  maxPool: buildArchitecture([conv, { type: 'maxPool', size: 3, stride: 2, padding: 'same' }], image),
  averagePool: buildArchitecture([conv, { type: 'averagePool', padding: 'same' }], image),
  globalMaxPool: buildArchitecture([conv, { type: 'globalMaxPool' }], image),
  globalAveragePool: buildArchitecture([conv, { type: 'globalAveragePool' }], image),
  batchNorm: buildArchitecture([conv, { type: 'batchNorm' }, dense, { type: 'batchNorm' }], image),
  layerNorm: buildArchitecture([conv, { type: 'layerNorm' }, dense, { type: 'layerNorm' }], image),
  embedding: buildArchitecture([embedding, { type: 'batchNorm' }, { type: 'globalAveragePool' }], table),
  reshape: buildArchitecture([dense, { type: 'reshape', shape: [2, 2] }, { type: 'globalMaxPool' }], table),
  residual: buildArchitecture([dense, { type: 'residual', layers: [relu, dense, relu] }], table),
  'projected residual': buildArchitecture(
    [
      {
        type: 'residual',
        layers: [{ ...conv, stride: 2, padding: 'same' }],
        shortcut: [{ type: 'conv', filters: 3, size: 1, stride: 2 }],
        activation: 'elu',
      },
    ],
    image,
  ),
  groupNorm: buildArchitecture(
    [
      { ...conv, filters: 4 },
      { type: 'groupNorm', groups: 2 },
    ],
    image,
  ),
  separable: buildArchitecture(
    [{ ...conv, type: 'separable', multiplier: 2, stride: 2, padding: 'same' }],
    image,
  ),
  conv1d: buildArchitecture(
    [
      conv1d,
      { type: 'maxPool1d', padding: 'same' },
      { ...conv1d, size: 2, stride: 2, padding: 'same' },
      { type: 'averagePool1d', padding: 'same' },
    ],
    sequence,
  ),
  'causal conv1d': buildArchitecture([{ ...conv1d, stride: 2, padding: 'causal' }], table),
  lstm: buildArchitecture(
    [
      { type: 'lstm', units: 3, sequences: true },
      { type: 'lstm', units: 5 },
    ],
    image,
  ),
  gru: buildArchitecture([{ type: 'gru', units: 5 }], sequence),
  'padded lstm': buildArchitecture([padded, { type: 'lstm', units: 3, sequences: true }], table),
  attention: buildArchitecture(
    [{ type: 'positions' }, { type: 'attention', heads: 2, headSize: 3 }],
    sequence,
  ),
  'padded attention': buildArchitecture(
    [padded, { type: 'attention', heads: 2, causal: true }, { type: 'globalAveragePool' }],
    table,
  ),
  concatenate: buildArchitecture(
    [{ type: 'concatenate', branches: [[], [{ ...conv, padding: 'same' }]] }],
    image,
  ),
  multiply: buildArchitecture(
    [conv, { type: 'multiply', branches: [[{ type: 'globalAveragePool' }, { ...dense, units: 3 }], []] }],
    image,
  ),
  'imported settings': chained(image, importedOnly),
  'imported recurrences': chained(classes([2, 8]), importedRecurrences),
});

/** Starting weights, shaken so that no bias is 0 and no scale or variance 1. */
export function withWeights(architecture) {
  const random = seededRandom('weights');
  const weights = createModel(architecture).initialise(random);
  return { architecture, weights: weights.map((value) => value + 0.2 * (random.uniform() - 0.5)) };
}

/** Normal draws, or token numbers for a model that starts with an embedding. */
export function inputsFor({ problem, layers }, rows = 3) {
  const random = seededRandom('inputs');
  const { vocabulary } = layers[0];
  const values = new Float32Array(rows * sizeOf(problem.inputShape)).map(() =>
    vocabulary ? random.integer(vocabulary) : random.normal(),
  );
  return tf.tensor(values, [rows, ...problem.inputShape]);
}

export const tensorsOf = (model, weights) =>
  model.parameters.map(({ offset, size, shape }) => tf.tensor(weights.slice(offset, offset + size), shape));

/** Class probabilities, or the regression output. */
export function outputsOf({ architecture, weights }, inputs) {
  const model = createModel(architecture);
  return tf.tidy(() => {
    const { logits } = model.forward(tensorsOf(model, weights), inputs, { training: false });
    return (model.problem.target.kind === 'regression' ? logits : tf.softmax(logits)).dataSync();
  });
}

export function expectClose(actual, expected, tolerance = 1e-5) {
  expect(actual.length).toBe(expected.length);
  const gaps = Array.from(actual, (value, index) => Math.abs(value - expected[index]));
  expect(Math.max(...gaps)).toBeLessThan(tolerance);
}
