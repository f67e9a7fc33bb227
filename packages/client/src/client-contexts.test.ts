import { expect, test } from 'vitest';
import { ClientContexts } from './client-contexts.ts';

const MEGABYTE = 2 ** 20;

/** Serves these clients in turn, and lists those whose context had to be made. */
function madeFor(contexts, slots, data = () => ({ bytes: MEGABYTE })) {
  return slots.filter((slot) => {
    if (contexts.get(slot)) return false;
    contexts.add(slot, { data: [data(slot)] });
    return true;
  });
}

test('the first clients that fit are made once, and the others on each turn', () => {
  const contexts = new ClientContexts(2.5 * MEGABYTE);
  expect(madeFor(contexts, [0, 1, 2, 3, 0, 1, 2, 3])).toEqual([0, 1, 2, 3, 2, 3]);
  contexts.clear();
  expect(madeFor(contexts, [3, 2, 0, 3, 2, 0])).toEqual([3, 2, 0, 0]);
});

test("a tab's one client is kept whatever its size", () => {
  expect(madeFor(new ClientContexts(1), [7, 7, 7])).toEqual([7]);
});

test('a client that grows past the bound is dropped, and leaves its room to others', () => {
  const [contexts, growing] = [new ClientContexts(1.5 * MEGABYTE), { bytes: MEGABYTE }];
  madeFor(contexts, [0, 1, 0], (slot) => (slot === 0 ? growing : { bytes: MEGABYTE }));
  growing.bytes *= 2;
  expect(madeFor(contexts, [1, 0, 1])).toEqual([1, 0]);
});
