import type { Client, RunTerms } from '@tabfed/algorithms';
import { type Examples, InputError, seededRandom } from '@tabfed/core';
import {
  allRows,
  type Batched,
  type Encoding,
  encode,
  hasLabels,
  originsOf,
  problemOf,
  type RawData,
  rareDraws,
  regimeAt,
  selectRows,
  shifted,
  splitHeldOut,
  splitRows,
} from '@tabfed/data';
import { hashValue } from '@tabfed/protocol';

/** Where one client's data for one part comes from. Nothing is fetched until a task asks. */
export interface Supply {
  rows(): Batched | undefined;
  deployment(): RawData | undefined;
  /** What the run's pretrained model makes of any of those. Rows are split before it sees them, so it has no say in that. */
  asSeen?(rows: RawData): RawData;
}

type Side = 'train' | 'validation' | 'heldOut';
type Subset = Side | 'all' | 'deployment';

const CELL_BYTES = 8;

const rawBytes = (data: RawData): number =>
  data.kind === 'table' ? data.rows * data.columns.length * CELL_BYTES : data.pixels.byteLength;

/** One client's rows for one part of a run: split once, and encoded once for each regime that it passes through. */
export class LocalData {
  readonly #terms: RunTerms<unknown>;
  readonly #supply: Supply;
  readonly #seed: number;
  readonly #slot: number;
  #split?: Record<Side, RawData>;
  #rareDraws?: number[];
  #edition?: string;
  readonly #encoded: Partial<Record<Subset, { regime?: number; examples: Examples }>> = {};

  constructor(terms: RunTerms<unknown>, supply: Supply, seed: number, slot: number) {
    this.#terms = terms;
    this.#supply = supply;
    this.#seed = seed;
    this.#slot = slot;
  }

  get hasRows(): boolean {
    return this.#split !== undefined || this.#supply.rows() !== undefined;
  }

  /** About what it has made of the rows so far. */
  get bytes(): number {
    const encoded = Object.values(this.#encoded).map(({ examples }) => examples.features.byteLength);
    return [...Object.values(this.#split ?? {}).map(rawBytes), ...encoded].reduce((a, b) => a + b, 0);
  }

  get split() {
    if (this.#split) return this.#split;
    const { train, validation, heldOut } = this.#newSplit();
    this.#split = {
      train: this.#seen(train),
      validation: this.#seen(validation),
      heldOut: this.#seen(heldOut),
    };
    return this.#split;
  }

  /** Keeps to the rare rows that were first held out. Later data might otherwise put a row that has trained in their place. */
  pinRareRows(ledger: Client<unknown>['ledger']): void {
    if (!this.#terms.split?.byClass || !this.hasRows) return;
    const entry = `rare rows of ${this.#terms.name}`;
    const pinned = ledger.get(entry) as number[] | undefined;
    this.#rareDraws = pinned ?? rareDraws(this.#rows().data, this.#terms);
    if (!pinned) ledger.set(entry, this.#rareDraws);
  }

  get edition(): string {
    if (this.#edition) return this.#edition;
    const { data, batches = [data.rows] } = this.#rows();
    // Without the levels' names, since a later batch may add to them.
    const first = selectRows(data, allRows(batches[0]));
    const cells =
      first.kind === 'table' ? first.columns.map((column) => ({ ...column, levels: null })) : first.pixels;
    this.#edition = hashValue([cells, first.kind === 'images' && first.labels]);
    return this.#edition;
  }

  examples(subset: Side, encoding: Encoding, round: number): Examples {
    const examples = this.#encode(subset, () => this.split[subset], encoding, round);
    if (subset === 'train' && examples.count === 0 && this.#terms.shift)
      throw new InputError('data.shift: this client has no rows of the classes that its regime keeps.');
    return examples;
  }

  allExamples(encoding: Encoding, round: number): Examples {
    return this.#encode('all', () => this.#seen(this.#rows().data), encoding, round);
  }

  /** With its targets only if it was given them. */
  deployment(encoding: Encoding, round: number) {
    const rows = this.#supply.deployment();
    if (!rows) return;
    const { targets, ...inputs } = this.#encode('deployment', () => this.#seen(rows), encoding, round);
    return { inputs, targets: hasLabels(rows, this.#terms.declaration) ? targets : undefined };
  }

  origins(subset: 'all' | 'deployment'): ArrayLike<number | string> {
    const rows = subset === 'all' ? this.#rows().data : this.#supply.deployment();
    return rows ? originsOf(rows) : [];
  }

  #newSplit(): Record<Side, RawData> {
    const [rows, { holdOut, split, declaration }] = [this.#rows(), this.#terms];
    if (split) return splitRows(rows.data, { holdOut, split, declaration }, this.#rareDraws);
    const drawn = splitHeldOut(rows, holdOut, seededRandom(this.#seed, 'hold-out', this.#slot));
    return { ...drawn, validation: selectRows(rows.data, allRows(0)) };
  }

  #seen(rows: RawData): RawData {
    return this.#supply.asSeen?.(rows) ?? rows;
  }

  #rows(): Batched {
    const rows = this.#supply.rows();
    if (!rows) throw new InputError(`This client holds no data for "${this.#terms.name}".`);
    return rows;
  }

  #encode(subset: Subset, rows: () => RawData, encoding: Encoding, round: number): Examples {
    const { shift } = this.#terms;
    const regime = shift && regimeAt(shift, this.#seed, this.#slot, round);
    const known = this.#encoded[subset];
    if (known && known.regime === regime) return known.examples;
    const plain = encode(rows(), encoding);
    const examples = shift ? shifted(plain, problemOf(encoding), shift, regime ?? 0) : plain;
    this.#encoded[subset] = { regime, examples };
    return examples;
  }
}
