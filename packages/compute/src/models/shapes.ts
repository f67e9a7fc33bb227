import { InputError } from '@tabfed/core';
import type { GraphLayer, WindowLayer } from './layers.ts';

/** The shape of one example: no batch axis, channels last. */
export type Shape = number[];

export const sizeOf = (shape: Shape): number => shape.reduce((size, length) => size * length, 1);
export const showShape = (shape: Shape): string => `[${shape.join(', ')}]`;
export const sameShape = (a: Shape, b: Shape): boolean => showShape(a) === showShape(b);
export const channelsOf = (shape: Shape): number => shape[shape.length - 1];

const misfit = ({ name }: GraphLayer, cause: string) => new InputError(`Layer "${name}" ${cause}`);

function requireImage(layer: GraphLayer, input: Shape): void {
  if (input.length === 3) return;
  throw misfit(
    layer,
    `needs an image, [height, width, channels], but gets ${showShape(input)}. Use dense layers, or reshape first.`,
  );
}

function requireSequence(layer: GraphLayer, input: Shape): void {
  if (input.length === 2) return;
  throw misfit(layer, `needs a sequence, [steps, channels], but gets ${showShape(input)}. Reshape first.`);
}

function slide(layer: WindowLayer, input: Shape): Shape {
  const { size, strides, padding } = layer;
  const isImage = size.length === 2;
  (isImage ? requireImage : requireSequence)(layer, input);
  const sides = size.map((length, axis) =>
    Math.ceil((padding === 'valid' ? input[axis] - length + 1 : input[axis]) / strides[axis]),
  );
  if (Math.min(...sides) >= 1) return sides;
  throw misfit(
    layer,
    isImage
      ? `has a ${size.join(' x ')} window, but the image is only ${input[0]} x ${input[1]} by then. ` +
          'Set its "padding" to "same", pool less, or use larger images.'
      : `has a window of ${size}, but the sequence is only ${input[0]} long by then. ` +
          'Set its "padding" to "same", or pool less.',
  );
}

/** What a window needs before and after the input, along each axis. An odd one goes after. */
export function marginsOf(layer: WindowLayer, input: Shape): [number, number][] {
  if (layer.padding === 'causal') return [[layer.size[0] - 1, 0]];
  return slide(layer, input).map((places, axis) => {
    const overhang = Math.max(0, (places - 1) * layer.strides[axis] + layer.size[axis] - input[axis]);
    return [Math.floor(overhang / 2), Math.ceil(overhang / 2)];
  });
}

/** As in NumPy: shapes line up at their last axes, and a length of 1 fits any other. */
function broadcast(layer: GraphLayer, a: Shape, b: Shape): Shape {
  if (a.length < b.length) return broadcast(layer, b, a);
  return a.map((length, axis) => {
    const other = b[axis + b.length - a.length] ?? 1;
    if (length === other || Math.min(length, other) === 1) return Math.max(length, other);
    throw misfit(
      layer,
      `multiplies ${showShape(a)} by ${showShape(b)}. Make the branches end in lengths that are equal, or 1.`,
    );
  });
}

function concatenated(layer: GraphLayer, inputs: Shape[]): Shape {
  const places = inputs[0].slice(0, -1);
  const other = inputs.find((shape) => !sameShape(shape.slice(0, -1), places));
  if (!other) return [...places, inputs.reduce((sum, shape) => sum + channelsOf(shape), 0)];
  throw misfit(
    layer,
    `joins ${showShape(other)} to ${showShape(inputs[0])}. The branches may differ only in their channels.`,
  );
}

/** The shape that a layer gives, or an `InputError` that says why it cannot take these inputs. */
export function outputShape(layer: GraphLayer, inputs: Shape[]): Shape {
  const [input] = inputs;
  const merges = layer.type === 'add' || layer.type === 'multiply' || layer.type === 'concatenate';
  if (inputs.length > 1 !== merges)
    throw misfit(layer, `takes ${merges ? 'two inputs or more' : 'one input'}.`);
  switch (layer.type) {
    case 'dense':
      return [...input.slice(0, -1), layer.units];
    case 'conv':
    case 'separable':
    case 'conv1d':
      return [...slide(layer, input), layer.filters];
    case 'depthwise':
      return [...slide(layer, input), input[2] * layer.multiplier];
    case 'maxPool':
    case 'averagePool':
    case 'maxPool1d':
    case 'averagePool1d':
      return [...slide(layer, input), channelsOf(input)];
    case 'globalMaxPool':
    case 'globalAveragePool':
      if (input.length > 1) return [channelsOf(input)];
      throw misfit(layer, `pools an image or a sequence, but gets the flat ${showShape(input)}. Remove it.`);
    case 'zeroPad': {
      requireImage(layer, input);
      const { rows, columns } = layer;
      return [rows[0] + input[0] + rows[1], columns[0] + input[1] + columns[1], input[2]];
    }
    case 'embedding':
      if (layer.maskZero && input.length > 1) {
        throw misfit(layer, `skips padding, so it needs one row of tokens, but gets ${showShape(input)}.`);
      }
      if (layer.from[0] === 0 && input.length < 3) return [...input, layer.units];
      throw misfit(layer, 'looks up token numbers, so it must come first, and cannot take images.');
    case 'lstm':
    case 'gru':
      requireSequence(layer, input);
      return layer.sequences ? [input[0], layer.units] : [layer.units];
    case 'positionEmbedding':
    case 'attention':
      requireSequence(layer, input);
      return input;
    case 'groupNorm':
      if (channelsOf(input) % layer.groups === 0) return input;
      throw misfit(layer, `cannot split ${channelsOf(input)} channels into ${layer.groups} equal groups.`);
    case 'multiply':
      return inputs.reduce((a, b) => broadcast(layer, a, b));
    case 'concatenate':
      return concatenated(layer, inputs);
    case 'add': {
      const other = inputs.find((shape) => !sameShape(shape, input));
      if (!other) return input;
      throw misfit(
        layer,
        `adds ${showShape(other)} to ${showShape(input)}. Make both branches end in the same shape.`,
      );
    }
    case 'flatten':
      if (input.length > 1) return [sizeOf(input)];
      throw misfit(layer, 'flattens what is flat already. Remove it.');
    case 'reshape':
      if (sizeOf(layer.shape) === sizeOf(input)) return layer.shape;
      throw misfit(
        layer,
        `cannot turn ${showShape(input)} into ${showShape(layer.shape)}: the sizes must be equal.`,
      );
    case 'dropout':
    case 'batchNorm':
    case 'layerNorm':
    case 'activation':
    case 'leakyRelu':
    case 'rescale':
      return input;
  }
}

/** The input's shape and then each layer's, so that a layer's `from` indexes the result. */
export function traceShapes(inputShape: Shape, layers: readonly GraphLayer[]): Shape[] {
  const shapes = [inputShape];
  for (const layer of layers) {
    if (layer.from.some((source) => source >= shapes.length)) {
      throw misfit(layer, 'reads a layer that does not come before it.');
    }
    const inputs = layer.from.map((source) => shapes[source]);
    shapes.push(outputShape(layer, inputs));
  }
  return shapes;
}

/** What a layer holds for one example besides its output, until the gradient has passed. */
function innerValues(layer: GraphLayer, input: Shape, output: Shape): number {
  const [steps] = input;
  switch (layer.type) {
    case 'separable':
      return (sizeOf(output) / layer.filters) * channelsOf(input) * layer.multiplier;
    case 'lstm':
    case 'gru':
      // The projected input, and the gates and state of each step.
      return 10 * steps * layer.units;
    case 'attention':
      return steps * layer.heads * (steps + 2 * (layer.keySize + layer.valueSize));
    default:
      return 0;
  }
}

/** The values that all layers hold for one example. */
export const totalValues = (layers: readonly GraphLayer[], shapes: Shape[]): number =>
  layers.reduce(
    (sum, layer, index) =>
      sum + sizeOf(shapes[index + 1]) + innerValues(layer, shapes[layer.from[0]], shapes[index + 1]),
    sizeOf(shapes[0]),
  );
