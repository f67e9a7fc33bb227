// Few-shot classification of text. As with CLIP, one encoder puts a class's name and its examples in one space.
import { seededRandom } from '@tabfed/core';
import { toCsv } from '@tabfed/data';
import { isValidation, type Lab } from '../experiment.ts';
import { textsIn } from '../texts.ts';

const ENCODER = 'sentence-transformers/all-MiniLM-L6-v2';

/** Tables of embeddings for the first so many intents of Banking77, with `perClass` rows of each for the clients. */
export async function intents(classCount: number, perClass: number, seed: number, lab: Lab) {
  const all = await textsIn(lab, 'text/banking77-train.csv', ['text', 'category']);
  const classes = [...new Set(all.map(([, name]) => name))].sort().slice(0, classCount);
  // A class's last rows choose the settings, and no reported run has them.
  const pool = classes.flatMap((name) => {
    const own = all.filter(([, category]) => category === name);
    return isValidation(lab) ? own.slice(-perClass) : own.slice(0, -perClass).slice(0, 1.5 * perClass);
  });
  const names = classes.map((name) => [name.replaceAll('_', ' '), name]);

  async function embedded(rows: string[][]) {
    const vectors = await lab.embed(
      ENCODER,
      rows.map(([text]) => text),
    );
    return rows.map(([, name], row) => [name, ...vectors[row]]);
  }
  const [heads, rows] = await Promise.all([names, pool].map(embedded));
  seededRandom(seed, 'intents').shuffle(rows);
  const drawn = classes.flatMap((name) => rows.filter(([category]) => category === name).slice(0, perClass));
  const features = heads[0].slice(1).map((_, j) => `e${j + 1}`);
  return {
    files: {
      'classes.csv': toCsv(['class', ...features], heads),
      'clients.csv': toCsv(['class', ...features], drawn),
    },
    columns: [
      { name: 'class', type: 'category', levels: classes },
      ...features.map((name) => ({ name, type: 'number' })),
    ],
  };
}
