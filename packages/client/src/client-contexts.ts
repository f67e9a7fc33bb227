import type { ClientContext } from './task-client.ts';

const MOST_BYTES = 64 * 2 ** 20;
/** What a context takes beside its rows, so that very many small clients are bounded too. */
const OVERHEAD_BYTES = 2 ** 14;

/**
 * A simulation's trainer serves many clients in turn, and splitting and encoding a client's rows can cost more than its job.
 * This keeps the first clients that fit, and the latest. Dropping the oldest instead would miss on every turn of a cycle.
 */
export class ClientContexts {
  readonly #kept = new Map<number, { context: ClientContext; bytes: number }>();
  readonly #mostBytes: number;
  #bytes = 0;
  #latest?: number;

  constructor(mostBytes = MOST_BYTES) {
    this.#mostBytes = mostBytes;
  }

  get(slot: number): ClientContext | undefined {
    if (slot !== this.#latest) this.#weighLatest();
    this.#latest = slot;
    return this.#kept.get(slot)?.context;
  }

  add(slot: number, context: ClientContext): void {
    this.#kept.set(slot, { context, bytes: 0 });
  }

  clear(): void {
    this.#kept.clear();
    this.#bytes = 0;
  }

  /** Rows are split and encoded when a task asks, so a context's size is known only after its job. */
  #weighLatest(): void {
    const entry = this.#latest !== undefined && this.#kept.get(this.#latest);
    if (!entry) return;
    this.#bytes -= entry.bytes;
    entry.bytes = entry.context.data.reduce((sum, { bytes }) => sum + bytes, OVERHEAD_BYTES);
    if (this.#bytes + entry.bytes <= this.#mostBytes) this.#bytes += entry.bytes;
    else this.#kept.delete(this.#latest as number);
  }
}
