import { InputError, type Problem } from '@tabfed/core';
import { type Architecture, checkArchitecture, outputsFor } from './architecture.ts';
import type { Layer, PlainLayer } from './layer-list.ts';
import type { GraphLayer, Operation } from './layers.ts';
import { type ModelPreset, presetLayers } from './presets.ts';
import { channelsOf, outputShape, type Shape, sizeOf } from './shapes.ts';

type Extent = number | [number, number];

const pair = (extent: Extent): [number, number] => (typeof extent === 'number' ? [extent, extent] : extent);

const READS_SEQUENCES = new Set<Layer['type']>([
  'conv1d',
  'maxPool1d',
  'averagePool1d',
  'positions',
  'lstm',
  'gru',
  'attention',
]);

/** Fills in the defaults. Stored run files depend on them. */
function operationOf(layer: Exclude<PlainLayer, { type: 'positions' }>, input: Shape): Operation {
  const normalised = { epsilon: 1e-3, scale: true, center: true };
  switch (layer.type) {
    case 'dense':
      return { type: 'dense', units: layer.units, bias: true, activation: layer.activation ?? 'linear' };
    case 'conv':
    case 'depthwise':
    case 'separable': {
      const { size = 3, stride = 1, padding = 'valid', activation = 'linear', bias = true } = layer;
      const shared = { size: pair(size), strides: pair(stride), padding, bias, activation };
      if (layer.type === 'conv') return { type: 'conv', filters: layer.filters, ...shared };
      const { multiplier = 1 } = layer;
      return layer.type === 'depthwise'
        ? { type: 'depthwise', multiplier, ...shared }
        : { type: 'separable', filters: layer.filters, multiplier, ...shared };
    }
    case 'conv1d': {
      const {
        type,
        filters,
        size = 3,
        stride = 1,
        padding = 'valid',
        activation = 'linear',
        bias = true,
      } = layer;
      return { type, filters, size: [size], strides: [stride], padding, bias, activation };
    }
    case 'maxPool1d':
    case 'averagePool1d': {
      const { type, size = 2, stride = size, padding = 'valid' } = layer;
      return { type, size: [size], strides: [stride], padding };
    }
    case 'maxPool':
    case 'averagePool': {
      const { type, size = 2, stride = size, padding = 'valid' } = layer;
      return { type, size: pair(size), strides: pair(stride), padding };
    }
    case 'batchNorm':
      return { type: 'batchNorm', momentum: layer.momentum ?? 0.9, ...normalised };
    case 'layerNorm':
      return { type: 'layerNorm', ...normalised };
    case 'groupNorm':
      return { ...layer, ...normalised };
    case 'embedding': {
      const { maskZero, ...table } = layer;
      return maskZero ? { ...table, maskZero } : table;
    }
    case 'lstm':
    case 'gru': {
      const shared = {
        units: layer.units,
        sequences: layer.sequences ?? false,
        gate: 'sigmoid',
        bias: true,
      } as const;
      return layer.type === 'lstm'
        ? { type: 'lstm', ...shared }
        : { type: 'gru', ...shared, resetAfter: true };
    }
    case 'attention': {
      const { type, heads, headSize = Math.ceil(channelsOf(input) / heads), causal = false } = layer;
      return { type, heads, keySize: headSize, valueSize: headSize, causal, bias: true };
    }
    case 'leakyRelu':
      return { type: 'leakyRelu', slope: layer.slope ?? 0.3 };
    case 'rescale':
      return { type: 'rescale', scale: layer.scale ?? 1, offset: layer.offset ?? 0 };
    default:
      return layer;
  }
}

/** Turns a preset or a run file's layer list into a graph that ends in the output layer for the target. */
export function buildArchitecture(spec: ModelPreset | Layer[], problem: Problem): Architecture {
  const { inputShape, target } = problem;
  if (target.kind === 'classification' && target.classes < 2) {
    throw new InputError('A classifier needs two classes or more. Check the target column.');
  }
  const layers: GraphLayer[] = [];
  const shapes = [inputShape];
  const tally = new Map<string, number>();

  function nextName(type: string): string {
    tally.set(type, (tally.get(type) ?? 0) + 1);
    return `${type}${tally.get(type)}`;
  }

  /** Gives the number by which later layers read this one. */
  function place(operation: Operation, from: number[]): number {
    const layer = { name: nextName(operation.type), from, ...operation };
    const inputs = from.map((source) => shapes[source]);
    shapes.push(outputShape(layer, inputs));
    return layers.push(layer);
  }

  /** An image's rows, or a table's columns, become the steps. */
  function asSequence(source: number): number {
    const [steps, ...rest] = shapes[source];
    return rest.length === 1 ? source : place({ type: 'reshape', shape: [steps, sizeOf(rest)] }, [source]);
  }

  function append(source: number, layer: Layer): number {
    if (layer.type === 'residual') {
      const { layers: branch, shortcut = [], activation } = layer;
      const sum = place({ type: 'add' }, [branch.reduce(append, source), shortcut.reduce(append, source)]);
      return activation ? place({ type: 'activation', activation }, [sum]) : sum;
    }
    if (layer.type === 'concatenate' || layer.type === 'multiply') {
      const ends = layer.branches.map((branch) => branch.reduce(append, source));
      return place({ type: layer.type }, ends);
    }
    const flat = shapes[source].length === 1;
    if (layer.type === 'flatten' && flat) return source;
    let input = READS_SEQUENCES.has(layer.type) ? asSequence(source) : source;
    if (layer.type === 'dense') input = append(source, { type: 'flatten' });
    if (layer.type === 'positions')
      return place({ type: 'add' }, [input, place({ type: 'positionEmbedding' }, [input])]);
    return place(operationOf(layer, shapes[input]), [input]);
  }

  const hidden = typeof spec === 'string' ? presetLayers(spec, inputShape) : spec;
  append(hidden.reduce(append, 0), { type: 'dense', units: outputsFor(target) });
  layers[layers.length - 1].name = 'output';
  return checkArchitecture({ version: 1, problem: { inputShape, target }, layers });
}
