import { readFileSync } from 'node:fs';
import { findMethod } from '@tabfed/algorithms';
import { reproductions } from '@tabfed/experiments';
import { verdictOn } from '@tabfed/experiments/verdict.ts';
import { expect, test } from 'vitest';
import { conclusionIn, generatedFiles, headlineOf, outcomeOf, PAPERS, pageOf } from './pages.ts';

/** The formatter aligns the tables. */
const unpadded = (text) => text.replace(/([ -])\1+/g, '$1');

test('the docs show the stored results', async () => {
  for (const [path, text] of await generatedFiles())
    expect(unpadded(readFileSync(path, 'utf8')), path).toBe(unpadded(text));
});

test.each(PAPERS)("%s: the page's verdict and the form's warning follow from the headline", async (id) => {
  const { holds } = headlineOf(await outcomeOf(id));
  const conclusions = holds ? ['reproduced', 'fixed'] : ['not reproducible'];
  expect(conclusions).toContain(conclusionIn(readFileSync(pageOf(id), 'utf8')));
  if (!holds) expect(findMethod(id).caution).toMatch(/\w/);
});

test.each([...reproductions])(
  '%s: the stored results are of the present claims',
  async (id, reproduction) => {
    const { scale, claims } = await outcomeOf(id);
    const { experiments } = reproduction((quick, full) => ({ quick, full })[scale]);
    expect(
      claims.map(({ experiment, claim, published, verdict }) => [experiment, claim, published, verdict]),
    ).toEqual(
      experiments
        .flatMap(({ name, claims }) => claims.map(({ claim, published }) => [name, claim, published]))
        .map((wording, i) => [...wording, verdictOn(claims[i]?.leads ?? [])]),
    );
  },
);
