// What the papers' experiments work with.
import { readFile, rename } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { namedSets, readPath } from '@tabfed/data/node';
import type { Files, Lab } from '@tabfed/experiments';
import { decode, encode, hashValue } from '@tabfed/protocol';
import { writeOut } from '../cli/local-files.ts';
import { NAMED_SET_FOLDERS } from '../paths.ts';
import type { TrialCalls } from './trial.ts';
import { forValidation } from './validation-sets.ts';

/** Of the files that hold finished work. One of another version is not found, so its work is done again. */
const FORMAT = 1;

/** Does each piece of work once. With a folder, that holds for later commands too. */
function remembering(folder?: string) {
  const begun = new Map<string, Promise<unknown>>();
  async function recall<Result>(path: string, work: () => Promise<Result>): Promise<Result> {
    const kept = await readFile(path).catch(() => undefined);
    if (kept) return decode(kept) as Result;
    const result = await work();
    // Beside its place, so that an interrupted command leaves no part of a file.
    await writeOut(`${path}.part`, encode(result));
    await rename(`${path}.part`, path);
    return result;
  }
  return <Result>(order: unknown, work: () => Promise<Result>): Promise<Result> => {
    const key = hashValue([FORMAT, order]);
    if (!begun.has(key)) begun.set(key, folder ? recall(join(folder, key), work) : work());
    return begun.get(key) as Promise<Result>;
  };
}

export function openLab(trials: TrialCalls, { data, state }: { data?: string; state?: string }): Lab {
  const once = remembering(state);
  const named = namedSets(NAMED_SET_FOLDERS);

  function toolsFor(isValidation: boolean): Omit<Lab, 'validation'> {
    // The recorded results were measured with the defaults and the split of version 1.
    const orderOf = (runFile: object, files?: Files) => ({
      runFile: { version: 1, ...runFile },
      files,
      folder: data && resolve(data),
      isValidation,
    });
    return {
      simulate(...run) {
        const order = orderOf(...run);
        return once(order, () => trials.simulate(order));
      },
      shardSizes: (...run) => trials.shardSizes(orderOf(...run)),
      read: async (path) => (await readPath(join(data ?? '.', path)))[0],
      images: isValidation ? forValidation(named) : named,
      embed: (model, texts) => once([model, texts], () => trials.embed(model, texts)),
    };
  }

  const validation: Lab = {
    ...toolsFor(true),
    get validation() {
      return validation;
    },
  };
  return { ...toolsFor(false), validation };
}
