import type { Activation, GraphLayer, LayerOf, WindowLayer } from '../models/layers.ts';
import { tracePadding } from '../models/padding.ts';
import { channelsOf, marginsOf, sizeOf } from '../models/shapes.ts';
import { type Attributes, elementType, OnnxGraph } from './onnx-graph.ts';
import { meanOfPresent, presentSteps, recurrence, selfAttention } from './onnx-sequences.ts';
import { optional, required, reshape, type Site } from './onnx-site.ts';
import { envelopeOf, type SavedModel, unpack } from './saved.ts';

const activations: Record<Activation, (graph: OnnxGraph, x: string) => string> = {
  linear: (_, x) => x,
  relu: (graph, x) => graph.node('Relu', [x]),
  relu6: (graph, x) => graph.node('Clip', [x, graph.scalar(0), graph.scalar(6)]),
  elu: (graph, x) => graph.node('Elu', [x]),
  selu: (graph, x) => graph.node('Selu', [x]),
  gelu: (graph, x) => {
    const erf = graph.node('Erf', [graph.node('Mul', [x, graph.scalar(Math.SQRT1_2)])]);
    const half = graph.node('Mul', [x, graph.scalar(0.5)]);
    return graph.node('Mul', [half, graph.node('Add', [erf, graph.scalar(1)])]);
  },
  swish: (graph, x) => graph.node('Mul', [x, graph.node('Sigmoid', [x])]),
  sigmoid: (graph, x) => graph.node('Sigmoid', [x]),
  tanh: (graph, x) => graph.node('Tanh', [x]),
  softplus: (graph, x) => graph.node('Softplus', [x]),
};

/** A weight for each channel, or a constant in its place where ONNX cannot do without. */
function orFilled(site: Site, key: string, fill: number): string {
  const channels = channelsOf(site.inputShape);
  return optional(site, key)[0] ?? site.graph.constant(new Float32Array(channels).fill(fill), [channels]);
}

/** ONNX puts channels first where we put them last. Runtimes cancel neighbouring transposes on loading. */
function channelsFirst(site: Site, operator: string, operands: string[], attributes: Attributes): string {
  const { graph, inputs, inputShape } = site;
  if (inputShape.length === 1) return graph.node(operator, [...inputs, ...operands], attributes);
  const spatial = inputShape.slice(1).map((_, axis) => axis + 1);
  const moved = graph.node('Transpose', inputs, { perm: [0, inputShape.length, ...spatial] });
  const result = graph.node(operator, [moved, ...operands], attributes);
  return graph.node('Transpose', [result], { perm: [0, ...spatial.map((axis) => axis + 1), 1] });
}

function windowOf(layer: WindowLayer, { inputShape }: Site): Attributes {
  const margins = marginsOf(layer, inputShape);
  const pads = [0, 1].flatMap((end) => margins.map((margin) => margin[end]));
  return { kernel_shape: layer.size, strides: layer.strides, pads };
}

/** A depthwise kernel is, value for value, that of a convolution with a group for each channel. */
function convolution(layer: WindowLayer, site: Site, bias: string[]): string {
  const { graph, inputShape, slots } = site;
  const [{ values, name, key }] = slots;
  const group = key === 'depthwise_kernel' ? channelsOf(inputShape) : 1;
  const window = [...layer.size, channelsOf(inputShape) / group];
  const stored = graph.constant(values, [...window, values.length / sizeOf(window)], name);
  const perm = [window.length, window.length - 1, ...layer.size.keys()];
  const kernel = graph.node('Transpose', [stored], { perm });
  return channelsFirst(site, 'Conv', [kernel, ...bias], { ...windowOf(layer, site), group });
}

/** Spelt out, since ONNX's own operator came after opset 17. */
function groupNorm({ groups, epsilon }: LayerOf<'groupNorm'>, site: Site): string {
  const { graph, inputs, inputShape } = site;
  const channels = channelsOf(inputShape);
  const grouped = reshape(site, inputs[0], [sizeOf(inputShape) / channels, groups, channels / groups]);
  const meanOf = (values: string) => graph.node('ReduceMean', [values], { axes: [1, 3] });
  const centred = graph.node('Sub', [grouped, meanOf(grouped)]);
  const variance = graph.node('Add', [meanOf(graph.node('Mul', [centred, centred])), graph.scalar(epsilon)]);
  const standard = reshape(site, graph.node('Div', [centred, graph.node('Sqrt', [variance])]), inputShape);
  return graph.node('Add', [
    graph.node('Mul', [standard, orFilled(site, 'gamma', 1)]),
    orFilled(site, 'beta', 0),
  ]);
}

function translate(layer: GraphLayer, site: Site): string {
  const { graph, inputs, inputShape, outputShape, present } = site;
  const [x] = inputs;
  const sum = (terms: string[]) => terms.reduce((total, term) => graph.node('Add', [total, term]));
  switch (layer.type) {
    case 'dense':
      return sum([graph.node('MatMul', [x, required(site, 'kernel')]), ...optional(site, 'bias')]);
    case 'conv':
    case 'conv1d':
    case 'depthwise':
      return convolution(layer, site, optional(site, 'bias'));
    case 'separable': {
      const mixed = graph.node('MatMul', [convolution(layer, site, []), required(site, 'pointwise_kernel')]);
      return sum([mixed, ...optional(site, 'bias')]);
    }
    case 'maxPool':
    case 'maxPool1d':
      return channelsFirst(site, 'MaxPool', [], windowOf(layer, site));
    case 'averagePool':
    case 'averagePool1d':
      return channelsFirst(site, 'AveragePool', [], windowOf(layer, site));
    case 'globalMaxPool':
    case 'globalAveragePool': {
      if (present && layer.type === 'globalAveragePool') return meanOfPresent(site, present);
      const axes = inputShape.slice(1).map((_, axis) => axis + 1);
      return graph.node(layer.type === 'globalMaxPool' ? 'ReduceMax' : 'ReduceMean', [x], {
        axes,
        keepdims: 0,
      });
    }
    case 'zeroPad': {
      const pads = [0, 1].flatMap((end) => [0, layer.rows[end], layer.columns[end], 0]);
      return graph.node('Pad', [x, graph.integers(pads)]);
    }
    case 'batchNorm': {
      const affine = [orFilled(site, 'gamma', 1), orFilled(site, 'beta', 0)];
      const running = [required(site, 'moving_mean'), required(site, 'moving_variance')];
      return channelsFirst(site, 'BatchNormalization', [...affine, ...running], {
        epsilon: { float: layer.epsilon },
      });
    }
    case 'layerNorm':
      return graph.node('LayerNormalization', [x, orFilled(site, 'gamma', 1), ...optional(site, 'beta')], {
        epsilon: { float: layer.epsilon },
      });
    case 'groupNorm':
      return groupNorm(layer, site);
    case 'lstm':
    case 'gru':
      return recurrence(layer, site);
    case 'attention':
      return selfAttention(layer, site);
    case 'positionEmbedding':
      return graph.node('Expand', [required(site, 'embeddings'), graph.node('Shape', [x])]);
    case 'embedding': {
      const clipped = graph.node('Clip', [x, graph.scalar(0), graph.scalar(layer.vocabulary - 1)]);
      const rows = graph.node('Cast', [clipped], { to: elementType.int64 });
      return graph.node('Gather', [required(site, 'embeddings'), rows]);
    }
    case 'leakyRelu':
      return graph.node('LeakyRelu', [x], { alpha: { float: layer.slope } });
    case 'rescale':
      return graph.node('Add', [
        graph.node('Mul', [x, graph.scalar(layer.scale)]),
        graph.scalar(layer.offset),
      ]);
    case 'add':
      return sum(inputs);
    case 'multiply':
      return site.inputShapes
        .map((shape, index) =>
          reshape(site, inputs[index], [...outputShape.slice(shape.length).fill(1), ...shape]),
        )
        .reduce((product, factor) => graph.node('Mul', [product, factor]));
    case 'concatenate':
      return graph.node('Concat', inputs, { axis: -1 });
    case 'flatten':
    case 'reshape':
      return reshape(site, x, outputShape);
    case 'dropout':
    case 'activation':
      return x;
  }
}

/** Adds the model's layers to a graph. Gives the name and the shape of `input`, and then of each layer's output. */
export function addLayers(graph: OnnxGraph, saved: SavedModel, input: string) {
  const { shapes, slots } = unpack(saved);
  const values = [input];
  const padded = tracePadding(saved.architecture.layers);
  const present = padded.includes(true) ? presentSteps(graph, input) : undefined;
  saved.architecture.layers.forEach((layer, index) => {
    const value = translate(layer, {
      graph,
      inputs: layer.from.map((source) => values[source]),
      inputShape: shapes[layer.from[0]],
      inputShapes: layer.from.map((source) => shapes[source]),
      outputShape: shapes[index + 1],
      present: padded[index] ? present : undefined,
      slots: slots.filter((slot) => slot.layer === layer),
    });
    values.push('activation' in layer ? activations[layer.activation](graph, value) : value);
  });
  return values.map((name, index) => ({ name, shape: shapes[index] }));
}

export const propertiesOf = (saved: Pick<SavedModel, 'metadata'>) => ({
  tabfed: JSON.stringify(envelopeOf(saved)),
});

/** The model as an ONNX file, with the same input and output as the Layers export; or, as an encoder, up to its `features`. */
export function exportOnnx(saved: SavedModel, end: 'predictions' | 'features' = 'predictions'): Uint8Array {
  const { problem, layers } = saved.architecture;
  const graph = new OnnxGraph([{ name: 'input', type: 'float', shape: problem.inputShape }]);
  const values = addLayers(graph, saved, 'input');
  const last = values[end === 'features' ? layers[layers.length - 1].from[0] : layers.length];
  const isOdds = end === 'predictions' && problem.target.kind === 'classification';
  const name = graph.node(isOdds ? 'Softmax' : 'Identity', [last.name], {}, 'output');
  return graph.encode([{ name, type: 'float', shape: last.shape }], propertiesOf(saved));
}
