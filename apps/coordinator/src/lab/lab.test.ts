import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openLab } from './lab.ts';
import { forValidation } from './validation-sets.ts';

test('a later command goes on from the finished runs, and runs on other rows stay apart', async () => {
  const state = mkdtempSync(join(tmpdir(), 'tabfed-'));
  onTestFinished(() => rmSync(state, { recursive: true }));
  const simulate = vi.fn(async ({ runFile, isValidation }) => ({
    state: Float32Array.of(runFile.seed, +isValidation),
  }));
  const first = openLab({ simulate }, { state });
  await Promise.all([1, 1, 2].map((seed) => first.simulate({ seed })));
  expect(simulate).toHaveBeenCalledTimes(2);

  const later = openLab({ simulate }, { state });
  expect(await later.simulate({ seed: 2 })).toEqual({ state: Float32Array.of(2, 0) });
  expect(simulate).toHaveBeenCalledTimes(2);
  expect(await later.validation.simulate({ seed: 2 })).toEqual({ state: Float32Array.of(2, 1) });
  await later.simulate({ seed: 2 }, { 'a.csv': 'x' });
  expect(simulate).toHaveBeenCalledTimes(4);
  await openLab({ simulate }, { state, data: 'other' }).simulate({ seed: 2 });
  expect(simulate).toHaveBeenCalledTimes(5);
});

test('validation images are a sixth of each class of the training images, and are not trained on', async () => {
  const pixels = Uint8Array.from({ length: 18 }, (_, row) => row);
  const labels = Int32Array.from(pixels, (row) => +(row >= 6));
  const all = {
    kind: 'images',
    rows: 18,
    height: 1,
    width: 1,
    channels: 1,
    classes: ['a', 'b'],
    pixels,
    labels,
  };
  const { train, test } = await forValidation(async () => ({ train: all }))('set');
  expect([...test.labels].sort()).toEqual([0, 1, 1]);
  expect(Uint8Array.of(...train.pixels, ...test.pixels).sort()).toEqual(pixels);
});
