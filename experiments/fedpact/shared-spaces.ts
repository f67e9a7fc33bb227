// Few-shot tasks in which, as with CLIP, one model puts a class's name and its examples in one space.
import { seededRandom } from '@tabfed/core';
import { toCsv } from '@tabfed/data';
import { isValidation, type Lab, once } from '../experiment.ts';
import { textsIn } from '../texts.ts';

const TEXT_ENCODER = 'sentence-transformers/all-MiniLM-L6-v2';
const SIGLIP_WIDTH = 768;

/** The class comes first. */
type Row = (string | number)[];

const featuresOf = (width: number) => Array.from({ length: width }, (_, j) => `e${j + 1}`);
const ofClass = <Each extends Row>(rows: Each[], name: unknown) => rows.filter(([own]) => own === name);

/** A class's last rows choose the settings, and no reported run has them. */
const poolOf = <Each extends Row>(rows: Each[], classes: string[], perClass: number, lab: Lab) =>
  classes.flatMap((name) => {
    const own = ofClass(rows, name);
    return isValidation(lab) ? own.slice(-perClass) : own.slice(0, -perClass).slice(0, 1.5 * perClass);
  });

/** The tables of a run, with `perClass` rows of each class for the clients. */
function tablesOf(heads: Row[], pool: Row[], perClass: number, seed: number) {
  const rows = seededRandom(seed, 'intents').shuffle(pool);
  const classes = heads.map(([name]) => name);
  const drawn = classes.flatMap((name) => ofClass(rows, name).slice(0, perClass));
  const features = featuresOf(heads[0].length - 1);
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

/** The first so many intents of Banking77. */
export async function intents(classCount: number, perClass: number, seed: number, lab: Lab) {
  const all = await textsIn(lab, 'text/banking77-train.csv', ['category', 'text']);
  const classes = [...new Set(all.map(([name]) => name))].sort().slice(0, classCount);
  async function embedded(rows: string[][]) {
    const vectors = await lab.embed(
      TEXT_ENCODER,
      rows.map(([, text]) => text),
    );
    return rows.map(([name], row) => [name, ...vectors[row]]);
  }
  const names = classes.map((name) => [name, name.replaceAll('_', ' ')]);
  const [heads, pool] = await Promise.all([names, poolOf(all, classes, perClass, lab)].map(embedded));
  return tablesOf(heads, pool, perClass, seed);
}

/** The tables that siglip.py writes. */
const siglipTables = once((lab) => {
  const read = async (name: string) =>
    (await textsIn(lab, `features/siglip-${name}.csv`, ['class', ...featuresOf(SIGLIP_WIDTH)])).map(
      ([label, ...cells]) => [label, ...cells.map(Number)],
    );
  return Promise.all(['classes', 'images'].map(read));
});

export async function clothes(perClass: number, seed: number, lab: Lab) {
  const [heads, all] = await siglipTables(lab);
  const classes = heads.map(([name]) => String(name));
  return tablesOf(heads, poolOf(all, classes, perClass, lab), perClass, seed);
}
