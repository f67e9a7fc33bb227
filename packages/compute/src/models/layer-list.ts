import { z } from 'zod';
import {
  activationSchema,
  causalPaddingSchema,
  count,
  dropoutRate,
  limits,
  paddingSchema,
  shapeSchema,
  side,
} from './layers.ts';

const extent = z.union([side, z.tuple([side, side])], {
  error: `expected a whole number from 1 to ${limits.window}, or [height, width]`,
});
const activation = activationSchema.optional();
const flag = z.boolean().optional();
const window = { size: extent.optional(), stride: extent.optional(), padding: paddingSchema.optional() };
const stretch = { size: side.optional(), stride: side.optional(), padding: paddingSchema.optional() };

function entry<Type extends string, Settings extends z.ZodRawShape>(type: Type, settings: Settings) {
  const known = Object.keys(settings).join(', ') || 'none';
  return z.strictObject(
    { type: z.literal(type), ...settings },
    {
      error: (issue) =>
        issue.code === 'unrecognized_keys'
          ? `a ${type} layer has no setting "${issue.keys[0]}" (its settings: ${known})`
          : undefined,
    },
  );
}

const plainEntries = [
  entry('dense', { units: count, activation }),
  entry('conv', { filters: count, ...window, activation, bias: flag }),
  entry('depthwise', { multiplier: count.optional(), ...window, activation, bias: flag }),
  entry('separable', { filters: count, multiplier: count.optional(), ...window, activation, bias: flag }),
  entry('conv1d', {
    filters: count,
    ...stretch,
    padding: causalPaddingSchema.optional(),
    activation,
    bias: flag,
  }),
  entry('maxPool', window),
  entry('averagePool', window),
  entry('maxPool1d', stretch),
  entry('averagePool1d', stretch),
  entry('globalMaxPool', {}),
  entry('globalAveragePool', {}),
  entry('dropout', { rate: dropoutRate }),
  entry('batchNorm', { momentum: z.number().min(0).lt(1).optional() }),
  entry('layerNorm', {}),
  entry('groupNorm', { groups: count }),
  entry('embedding', { vocabulary: count, units: count, maskZero: flag }),
  entry('positions', {}),
  entry('lstm', { units: count, sequences: flag }),
  entry('gru', { units: count, sequences: flag }),
  entry('attention', { heads: count, headSize: count.optional(), causal: flag }),
  entry('activation', { activation: activationSchema }),
  entry('leakyRelu', { slope: z.number().min(0).optional() }),
  entry('rescale', { scale: z.number().optional(), offset: z.number().optional() }),
  entry('flatten', {}),
  entry('reshape', { shape: shapeSchema }),
] as const;

const expecting = (entries: readonly { shape: { type: { value: string } } }[]) =>
  `expected a layer whose "type" is one of ${entries.map(({ shape }) => shape.type.value).join(', ')}`;

const branch = z
  .array(z.discriminatedUnion('type', plainEntries, expecting(plainEntries)))
  .max(limits.layers);
const branches = z.array(branch).min(2).max(limits.layers);
const entries = [
  ...plainEntries,
  entry('concatenate', { branches }),
  entry('multiply', { branches }),
  entry('residual', { layers: branch.min(1), shortcut: branch.optional(), activation }),
] as const;

/** The hidden layers of a model, as a run file lists them. */
export const layerListSchema = z
  .array(z.discriminatedUnion('type', entries, expecting(entries)))
  .max(limits.layers);

export type PlainLayer = z.infer<typeof branch>[number];
export type Layer = z.infer<typeof layerListSchema>[number];
