// Reads one Keras layer. Every setting is read, known to be harmless, or refused: none is passed over unseen.
import { InputError } from '@tabfed/core';
import { z } from 'zod';
import {
  activationSchema,
  causalPaddingSchema,
  count,
  dropoutRate,
  margin,
  type Operation,
  paddingSchema,
  side,
} from '../models/layers.ts';
import { channelsOf, type Shape, sizeOf } from '../models/shapes.ts';

/** How weights began and were once trained, and notes on storage: nothing that changes a prediction. */
const harmless =
  /^(name|trainable|dtype|input_dtype|batch_input_shape|input_length|seed|synchronized|renorm_momentum|unit_forget_bias|unroll|implementation|(query|key|value)_shape)$|_(initializer|regularizer|constraint)$/;

/** The values, besides null and false, at which a setting that we lack does nothing. */
const neutral = new Map([
  ['data_format', ['"channels_last"', '"channelsLast"']],
  ['dilation_rate', ['1', '[1]', '[1,1]']],
  ['dropout', ['0']],
  ['recurrent_dropout', ['0']],
  ['groups', ['1']],
  ['negative_slope', ['0']],
  ['threshold', ['0']],
]);

const isIdle = (key: string, value: unknown) =>
  value === false || harmless.test(key) || neutral.get(key)?.includes(JSON.stringify(value));

const twice = <T>(value: T): [T, T] => [value, value];
const pairOf = <T>(item: z.ZodType<T>) => z.union([z.tuple([item, item]), item.transform(twice)]);
const single = z.union([z.tuple([side]), side.transform((length): [number] => [length])]);
const flag = z.boolean().default(true);
const padding = paddingSchema.default('valid');
const activation = z
  .union([activationSchema, z.literal('silu').transform(() => 'swish' as const)])
  .default('linear');
const lastAxis = (input: Shape) => {
  const axis = z.literal([-1, input.length]);
  return z.union([axis, z.tuple([axis])]).optional();
};

/** Gives one setting, checked. */
type Read = <T>(key: string, schema: z.ZodType<T>) => T;
type Reader = (read: Read, input: Shape) => Operation;

const affine = (read: Read) => ({ bias: read('use_bias', flag), activation: read('activation', activation) });

const convolving = (read: Read) => ({
  size: read('kernel_size', pairOf(side)),
  strides: read('strides', pairOf(side).default([1, 1])),
  padding: read('padding', padding),
  ...affine(read),
});

function pooling(read: Read) {
  const size = read('pool_size', pairOf(side).default([2, 2]));
  return { size, strides: read('strides', pairOf(side).default(size)), padding: read('padding', padding) };
}

function poolingSteps(read: Read) {
  const size = read('pool_size', single.default([2]));
  return { size, strides: read('strides', single.default(size)), padding: read('padding', padding) };
}

function recurring(read: Read) {
  read('activation', z.literal('tanh').optional());
  const gate = read('recurrent_activation', z.enum(['sigmoid', 'hard_sigmoid']));
  return {
    units: read('units', count),
    sequences: read('return_sequences', z.boolean().default(false)),
    gate: gate === 'sigmoid' ? gate : 'hardSigmoid',
    bias: read('use_bias', flag),
  } as const;
}

function attending(read: Read): Operation {
  read('attention_axes', z.tuple([z.literal(1)]).optional());
  const keySize = read('key_dim', count);
  return {
    type: 'attention',
    heads: read('num_heads', count),
    keySize,
    valueSize: read('value_dim', count.default(keySize)),
    causal: read('use_causal_mask', z.boolean().default(false)),
    bias: read('use_bias', flag),
  };
}

function normalising(read: Read, input: Shape) {
  read('axis', lastAxis(input));
  const epsilon = read('epsilon', z.number().positive().default(1e-3));
  return { epsilon, scale: read('scale', flag), center: read('center', flag) };
}

/** One length may be left open, as -1 or null, to take what the others leave. */
function reshaping(read: Read, input: Shape): Shape {
  const lengths = read(
    'target_shape',
    z
      .array(count.or(z.literal([-1, null]).transform(() => 0)))
      .min(1)
      .max(3),
  );
  const rest = Math.floor(sizeOf(input) / sizeOf(lengths.filter(Boolean)));
  return lengths.map((length) => length || rest);
}

const readers: Record<string, Reader> = {
  Dense: (read) => ({ type: 'dense', units: read('units', count), ...affine(read) }),
  Conv2D: (read) => ({ type: 'conv', filters: read('filters', count), ...convolving(read) }),
  DepthwiseConv2D: (read) => ({
    type: 'depthwise',
    multiplier: read('depth_multiplier', count.default(1)),
    ...convolving(read),
  }),
  SeparableConv2D: (read) => ({
    type: 'separable',
    filters: read('filters', count),
    multiplier: read('depth_multiplier', count.default(1)),
    ...convolving(read),
  }),
  Conv1D: (read) => ({
    type: 'conv1d',
    filters: read('filters', count),
    size: read('kernel_size', single),
    strides: read('strides', single.default([1])),
    padding: read('padding', causalPaddingSchema.default('valid')),
    ...affine(read),
  }),
  MaxPooling1D: (read) => ({ type: 'maxPool1d', ...poolingSteps(read) }),
  AveragePooling1D: (read) => ({ type: 'averagePool1d', ...poolingSteps(read) }),
  MaxPooling2D: (read) => ({ type: 'maxPool', ...pooling(read) }),
  AveragePooling2D: (read) => ({ type: 'averagePool', ...pooling(read) }),
  GlobalMaxPooling1D: () => ({ type: 'globalMaxPool' }),
  GlobalMaxPooling2D: () => ({ type: 'globalMaxPool' }),
  GlobalAveragePooling1D: () => ({ type: 'globalAveragePool' }),
  MaskedAveragePooling1D: () => ({ type: 'globalAveragePool' }),
  GlobalAveragePooling2D: () => ({ type: 'globalAveragePool' }),
  ZeroPadding2D: (read) => {
    const [rows, columns] = read('padding', pairOf(pairOf(margin)).prefault(1));
    return { type: 'zeroPad', rows, columns };
  },
  Dropout: (read) => ({ type: 'dropout', rate: read('rate', dropoutRate) }),
  BatchNormalization: (read, input) => ({
    type: 'batchNorm',
    momentum: read('momentum', z.number().min(0).max(1).default(0.99)),
    ...normalising(read, input),
  }),
  LayerNormalization: (read, input) => ({ type: 'layerNorm', ...normalising(read, input) }),
  GroupNormalization: (read, input) => {
    const groups = read('groups', count.or(z.literal(-1)).default(32));
    return {
      type: 'groupNorm',
      groups: groups < 0 ? channelsOf(input) : groups,
      ...normalising(read, input),
    };
  },
  Embedding: (read) => ({
    type: 'embedding',
    vocabulary: read('input_dim', count),
    units: read('output_dim', count),
    ...(read('mask_zero', z.boolean().optional()) && { maskZero: true }),
  }),
  PositionEmbedding: (read, [steps]) => {
    read('sequence_length', z.literal(steps));
    read('initializer', z.unknown());
    return { type: 'positionEmbedding' };
  },
  LSTM: (read) => ({ type: 'lstm', ...recurring(read) }),
  GRU: (read) => ({
    type: 'gru',
    ...recurring(read),
    resetAfter: read('reset_after', z.boolean().default(false)),
  }),
  MultiHeadAttention: attending,
  Activation: (read) => ({ type: 'activation', activation: read('activation', activation) }),
  ReLU: (read) => ({
    type: 'activation',
    activation: read('max_value', z.literal(6).optional()) ? 'relu6' : 'relu',
  }),
  ELU: (read) => {
    read('alpha', z.literal(1).optional());
    return { type: 'activation', activation: 'elu' };
  },
  LeakyReLU: (read) => {
    const slope = z.number().min(0).optional();
    return { type: 'leakyRelu', slope: read('alpha', slope) ?? read('negative_slope', slope) ?? 0.3 };
  },
  Rescaling: (read) => ({
    type: 'rescale',
    scale: read('scale', z.number()),
    offset: read('offset', z.number().optional()) ?? 0,
  }),
  Softmax: (read, input) => {
    read('axis', lastAxis(input));
    return { type: 'activation', activation: 'linear' };
  },
  Add: () => ({ type: 'add' }),
  Multiply: () => ({ type: 'multiply' }),
  Concatenate: (read, input) => {
    read('axis', lastAxis(input));
    return { type: 'concatenate' };
  },
  Flatten: (_, input) => (input.length > 1 ? { type: 'flatten' } : { type: 'reshape', shape: input }),
  Reshape: (read, input) => ({ type: 'reshape', shape: reshaping(read, input) }),
};

/** A softmax is not part of any operation: it is reported, for the caller to take off or refuse. */
export function readKerasLayer(
  className: string,
  config: { name: string } & Record<string, unknown>,
  input: Shape,
): { operation: Operation; softmax: boolean } {
  if (!Object.hasOwn(readers, className)) {
    throw new InputError(
      `Layer "${config.name}" is a ${className}, which is not supported. ` +
        `Build the model from these: ${Object.keys(readers).join(', ')}.`,
    );
  }
  const unread = new Map(Object.entries(config).filter(([, value]) => value !== null));
  const softmax = config.activation === 'softmax';
  if (softmax) unread.delete('activation');

  const refusal = (key: string) =>
    new InputError(
      `Layer "${config.name}" (${className}) ` +
        (unread.has(key)
          ? `has ${key} = ${JSON.stringify(unread.get(key)).slice(0, 80)}, which is not supported. Change that setting.`
          : `lacks its ${key}. Save the model again.`),
    );
  const read: Read = (key, schema) => {
    const result = schema.safeParse(unread.get(key));
    if (!result.success) throw refusal(key);
    unread.delete(key);
    return result.data;
  };

  const operation = readers[className](read, input);
  for (const [key, value] of unread) if (!isIdle(key, value)) throw refusal(key);
  return { operation, softmax: softmax || className === 'Softmax' };
}
