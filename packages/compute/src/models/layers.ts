import { z } from 'zod';

/** Far above what a tab can train, and low enough that a bad file cannot exhaust its memory. */
export const limits = {
  layers: 500,
  parameters: 25_000_000,
  valuesPerExample: 4_000_000,
  activations: 100_000_000,
  window: 256,
};

export const activationSchema = z.enum([
  'linear',
  'relu',
  'relu6',
  'elu',
  'selu',
  'gelu',
  'swish',
  'sigmoid',
  'tanh',
  'softplus',
]);
export type Activation = z.infer<typeof activationSchema>;

export const count = z.int().min(1).max(limits.valuesPerExample);
export const side = z.int().min(1).max(limits.window);
export const shapeSchema = z.array(count).min(1).max(3);
export const paddingSchema = z.enum(['valid', 'same']);
export const causalPaddingSchema = z.enum([...paddingSchema.options, 'causal']);
export const dropoutRate = z.number().min(0).lt(1);

const pair = z.tuple([side, side]);
export const margin = z.int().min(0).max(limits.window);
const margins = z.tuple([margin, margin]);
const window = { size: pair, strides: pair, padding: paddingSchema };
const stretch = { size: z.tuple([side]), strides: z.tuple([side]), padding: paddingSchema };
const affine = { bias: z.boolean(), activation: activationSchema };
const normalised = { epsilon: z.number().positive(), scale: z.boolean(), center: z.boolean() };
const recurrent = {
  units: count,
  /** Whether it gives every step's output, or only the last. */
  sequences: z.boolean(),
  gate: z.enum(['sigmoid', 'hardSigmoid']),
  bias: z.boolean(),
};

function kind<Type extends string, Settings extends z.ZodRawShape>(type: Type, settings: Settings) {
  return z.strictObject({
    type: z.literal(type),
    // The names that TensorFlow.js accepts, so that every model can be exported.
    name: z.string().regex(/^[A-Za-z0-9][\w./-]{0,199}$/, 'use up to 200 letters, digits and _ . / -'),
    /** What the layer reads: 0 is the model's input, and n is the output of the nth layer. */
    from: z.array(z.int().min(0)).min(1).max(limits.layers),
    frozen: z.literal(true).optional(),
    ...settings,
  });
}

/** A layer in a graph, with every setting spelt out. Each means what its Keras namesake does. */
export const graphLayerSchema = z.discriminatedUnion('type', [
  kind('dense', { units: count, ...affine }),
  kind('conv', { filters: count, ...window, ...affine }),
  kind('depthwise', { multiplier: count, ...window, ...affine }),
  kind('separable', { filters: count, multiplier: count, ...window, ...affine }),
  kind('conv1d', { filters: count, ...stretch, padding: causalPaddingSchema, ...affine }),
  kind('maxPool', window),
  kind('averagePool', window),
  kind('maxPool1d', stretch),
  kind('averagePool1d', stretch),
  kind('globalMaxPool', {}),
  kind('globalAveragePool', {}),
  kind('zeroPad', { rows: margins, columns: margins }),
  kind('dropout', { rate: dropoutRate }),
  kind('batchNorm', { momentum: z.number().min(0).max(1), ...normalised }),
  kind('layerNorm', normalised),
  kind('groupNorm', { groups: count, ...normalised }),
  kind('embedding', { vocabulary: count, units: count, maskZero: z.literal(true).optional() }),
  kind('positionEmbedding', {}),
  kind('lstm', recurrent),
  kind('gru', { ...recurrent, resetAfter: z.boolean() }),
  kind('attention', {
    heads: count,
    keySize: count,
    valueSize: count,
    causal: z.boolean(),
    bias: z.boolean(),
  }),
  kind('activation', { activation: activationSchema }),
  kind('leakyRelu', { slope: z.number().min(0) }),
  kind('rescale', { scale: z.number(), offset: z.number() }),
  kind('add', {}),
  kind('multiply', {}),
  kind('concatenate', {}),
  kind('flatten', {}),
  kind('reshape', { shape: shapeSchema }),
]);

export type GraphLayer = z.infer<typeof graphLayerSchema>;
export type LayerOf<Type extends GraphLayer['type']> = Extract<GraphLayer, { type: Type }>;
export type WindowLayer = Extract<GraphLayer, { strides: unknown }>;

type Unplaced<L> = L extends unknown ? Omit<L, 'name' | 'from' | 'frozen'> : never;

/** What a layer computes, apart from its place in a graph. */
export type Operation = Unplaced<GraphLayer>;

/** `wanted`, or the nearest name to it that none of the layers has. */
export function unusedName(wanted: string, layers: readonly { name: string }[]): string {
  let name = wanted;
  for (let n = 2; layers.some((layer) => layer.name === name); n++) name = `${wanted}_${n}`;
  return name;
}
