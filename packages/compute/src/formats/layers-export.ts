import type { NamedFile } from '@tabfed/core';
import { type GraphLayer, type LayerOf, unusedName } from '../models/layers.ts';
import { tracePadding } from '../models/padding.ts';
import type { Shape } from '../models/shapes.ts';
import { bytesOf } from './bytes.ts';
import { envelopeOf, type SavedModel, unpack } from './saved.ts';

const POOLS = {
  maxPool: 'MaxPooling2D',
  averagePool: 'AveragePooling2D',
  maxPool1d: 'MaxPooling1D',
  averagePool1d: 'AveragePooling1D',
};

function convolution(layer: LayerOf<'conv' | 'conv1d' | 'depthwise' | 'separable'>) {
  const { size, strides, padding, activation, bias } = layer;
  return { kernel_size: size, strides, padding, activation, use_bias: bias };
}

function recurrence({ units, sequences, gate, bias }: LayerOf<'lstm' | 'gru'>) {
  const recurrent_activation = gate === 'sigmoid' ? gate : 'hard_sigmoid';
  return { units, activation: 'tanh', recurrent_activation, use_bias: bias, return_sequences: sequences };
}

function toKeras(layer: GraphLayer, input: Shape, padded: boolean): [className: string, settings: object] {
  switch (layer.type) {
    case 'dense':
      return ['Dense', { units: layer.units, activation: layer.activation, use_bias: layer.bias }];
    case 'conv':
      return ['Conv2D', { filters: layer.filters, ...convolution(layer) }];
    case 'conv1d':
      return ['Conv1D', { filters: layer.filters, ...convolution(layer) }];
    case 'depthwise':
      return ['DepthwiseConv2D', { depth_multiplier: layer.multiplier, ...convolution(layer) }];
    case 'separable':
      return [
        'SeparableConv2D',
        { filters: layer.filters, depth_multiplier: layer.multiplier, ...convolution(layer) },
      ];
    case 'maxPool':
    case 'averagePool':
    case 'maxPool1d':
    case 'averagePool1d':
      return [POOLS[layer.type], { pool_size: layer.size, strides: layer.strides, padding: layer.padding }];
    case 'globalMaxPool':
      return [`GlobalMaxPooling${input.length - 1}D`, {}];
    case 'globalAveragePool':
      // Under Keras's name, TensorFlow.js would load this and count the padding in. It is better that it refuses.
      return [padded ? 'MaskedAveragePooling1D' : `GlobalAveragePooling${input.length - 1}D`, {}];
    case 'zeroPad':
      return ['ZeroPadding2D', { padding: [layer.rows, layer.columns] }];
    case 'dropout':
      return ['Dropout', { rate: layer.rate }];
    case 'batchNorm': {
      const { momentum, epsilon, scale, center } = layer;
      return ['BatchNormalization', { axis: -1, momentum, epsilon, scale, center }];
    }
    case 'layerNorm': {
      const { epsilon, scale, center } = layer;
      return ['LayerNormalization', { axis: -1, epsilon, scale, center }];
    }
    case 'groupNorm': {
      const { groups, epsilon, scale, center } = layer;
      return ['GroupNormalization', { groups, axis: -1, epsilon, scale, center }];
    }
    case 'embedding':
      return [
        'Embedding',
        { input_dim: layer.vocabulary, output_dim: layer.units, mask_zero: layer.maskZero },
      ];
    case 'positionEmbedding':
      return ['PositionEmbedding', { sequence_length: input[0] }];
    case 'lstm':
      return ['LSTM', recurrence(layer)];
    case 'gru':
      return ['GRU', { ...recurrence(layer), reset_after: layer.resetAfter }];
    case 'attention': {
      const { heads, keySize, valueSize, bias } = layer;
      return [
        'MultiHeadAttention',
        { num_heads: heads, key_dim: keySize, value_dim: valueSize, use_bias: bias },
      ];
    }
    case 'activation':
      return ['Activation', { activation: layer.activation }];
    case 'leakyRelu':
      return ['LeakyReLU', { alpha: layer.slope }];
    case 'rescale':
      return ['Rescaling', { scale: layer.scale, offset: layer.offset }];
    case 'add':
      return ['Add', {}];
    case 'multiply':
      return ['Multiply', {}];
    case 'concatenate':
      return ['Concatenate', { axis: -1 }];
    case 'flatten':
      return ['Flatten', {}];
    case 'reshape':
      return ['Reshape', { target_shape: layer.shape }];
  }
}

const entry = (className: string, name: string, settings: object, sources: string[], keywords = {}) => ({
  name,
  class_name: className,
  config: { name, ...settings },
  inbound_nodes: sources.length > 0 ? [sources.map((source) => [source, 0, 0, keywords])] : [],
});

/** The model as TensorFlow.js Layers saves it: `model.json` and `weights.bin`. */
export function exportLayers(saved: SavedModel): NamedFile[] {
  const { problem, layers } = saved.architecture;
  const { shapes, slots } = unpack(saved);
  const names = [unusedName('input', layers), ...layers.map(({ name }) => name)];
  const padded = tracePadding(layers);

  const entries = [
    entry('InputLayer', names[0], { batch_input_shape: [null, ...problem.inputShape], dtype: 'float32' }, []),
    ...layers.map((layer, index) => {
      const [className, settings] = toKeras(layer, shapes[layer.from[0]], padded[index]);
      const sources = layer.from.map((source) => names[source]);
      const keywords =
        layer.type === 'attention' ? { value: [sources[0], 0, 0], use_causal_mask: layer.causal } : {};
      return entry(className, layer.name, { trainable: !layer.frozen, ...settings }, sources, keywords);
    }),
  ];
  if (problem.target.kind === 'classification') {
    const name = unusedName('probabilities', layers);
    entries.push(entry('Activation', name, { activation: 'softmax' }, names.slice(-1)));
  }

  const model = {
    format: 'layers-model',
    generatedBy: 'Tabfed',
    modelTopology: {
      class_name: 'Model',
      config: {
        name: 'tabfed',
        layers: entries,
        input_layers: [[names[0], 0, 0]],
        output_layers: [[entries[entries.length - 1].name, 0, 0]],
      },
    },
    weightsManifest: [
      {
        paths: ['weights.bin'],
        weights: slots.map(({ name, shape }) => ({ name, shape, dtype: 'float32' })),
      },
    ],
    userDefinedMetadata: { tabfed: envelopeOf(saved) },
  };
  return [
    { name: 'model.json', bytes: new TextEncoder().encode(JSON.stringify(model)) },
    { name: 'weights.bin', bytes: bytesOf(saved.weights.slice()) },
  ];
}
