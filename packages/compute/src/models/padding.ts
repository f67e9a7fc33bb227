// An embedding with `maskZero` reads token 0 as padding. As in Keras, the layers after it pass that knowledge on for
// as long as they keep each step in its place.
import type { GraphLayer } from './layers.ts';

function keepsSteps(layer: GraphLayer): boolean {
  switch (layer.type) {
    case 'lstm':
    case 'gru':
      return layer.sequences;
    case 'dense':
    case 'attention':
    case 'dropout':
    case 'batchNorm':
    case 'layerNorm':
    case 'groupNorm':
    case 'activation':
    case 'leakyRelu':
    case 'rescale':
    case 'add':
    case 'multiply':
    case 'concatenate':
      return true;
    default:
      return false;
  }
}

/** For each layer, whether what it reads has padding wherever the model's input has a 0. */
export function tracePadding(layers: readonly GraphLayer[]): boolean[] {
  const padded = [false];
  return layers.map((layer) => {
    const readsPadding = layer.from.some((source) => padded[source]);
    padded.push(layer.type === 'embedding' ? Boolean(layer.maskZero) : readsPadding && keepsSteps(layer));
    return readsPadding;
  });
}
