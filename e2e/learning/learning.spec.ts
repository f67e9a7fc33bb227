// Every research method learns with its defaults, in tabs that all have one backend.
import { expect } from '@playwright/test';
import { reproductions } from '@tabfed/experiments';
import { sampleOf } from '../../packages/algorithms/src/samples.testing.ts';
import { test } from '../support/coordinator.ts';
import { liveRunOf } from '../support/live-run.ts';

for (const backend of ['wasm', 'webgpu']) {
  for (const id of reproductions.keys()) {
    test(`${id} learns on ${backend}`, async ({ coordinator, context, saveFile }) => {
      const { defaults } = await sampleOf(id);
      const { run } = await liveRunOf(defaults, { coordinator, context, saveFile }, { backend });
      const finished = await run.finished(test.info().timeout);
      for (const client of finished.clients) expect(client).toMatchObject({ backend, refused: 0 });
      expect(defaults.isGood(finished), JSON.stringify([finished.metrics, finished.warnings])).toBe(true);
    });
  }
}
