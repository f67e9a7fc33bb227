import type { Metrics, NamedFile, Picture, Spread } from '@tabfed/core';
import type { ImageSet } from '@tabfed/data';

/** The files that a run file names, as text or bytes. */
export type Files = Record<string, string | Uint8Array>;

/** A finished simulation. */
export interface Trial {
  metrics: Metrics;
  /** Time and bytes are totals since the start. Time is virtual. */
  rounds: { round: number; seconds: number; bytesUp: number; bytesDown: number; metrics: Metrics }[];
  seconds: number;
  bytesUp: number;
  bytesDown: number;
  modelHash: string | null;
  pictures: Record<string, Picture>;
  /** The method's last state. */
  state: unknown;
}

/** What an experiment works with. Simulations that are started together share the cores, and none is run twice. */
export interface Lab {
  simulate(runFile: object, files?: Files): Promise<Trial>;
  /** The rows that each client of that simulation would hold, for giving clients speeds by their size. */
  shardSizes(runFile: object, files?: Files): Promise<number[]>;
  /** A file of the `--data` folder. */
  read(path: string): Promise<NamedFile>;
  images(name: string): Promise<{ train: ImageSet; test: ImageSet }>;
  /** A pretrained encoder's features of each text. */
  embed(model: string, texts: string[]): Promise<Float32Array[]>;
  /** Where settings are chosen. There a named set has a sixth of its training images in place of its test images. */
  readonly validation: Lab;
}

export const isValidation = (lab: Lab): boolean => lab.validation === lab;

/** For what all seeds and arms share, such as a data set. */
export function once<Value>(make: (lab: Lab) => Promise<Value>): (lab: Lab) => Promise<Value> {
  let made: Promise<Value> | undefined;
  return (lab) => {
    made ??= make(lab);
    return made;
  };
}

/** The method or one of its baselines. It runs once for every seed. */
export type Arm = (seed: number, lab: Lab) => Promise<Metrics>;

/** By arm, then by measure. */
export type Measurements<Name extends string = string> = Record<Name, Record<string, Spread>>;

export interface Evidence {
  /** What the figures are of. One that ends in "accuracy" is shown as a percentage. */
  measure: string;
  figures: Record<string, Spread>;
  /** For each thing that the claim asserts, a number for each seed that is positive if it is so. */
  leads: number[][];
}

export interface Claim<Name extends string = string> {
  claim: string;
  /** The paper's figure or words, with their place in it. */
  published: string;
  /** Marks the paper's main claim. Of several that ran, the last counts, since it is the nearest to the paper. */
  headline?: boolean;
  weigh(arms: Measurements<Name>): Evidence;
}

export interface Experiment<Name extends string = string> {
  /** The data and the setting, in a line. */
  readonly name: string;
  /** Whether it reads the `--data` folder. The others run offline, on the shipped sample or a generator. */
  readonly realData?: boolean;
  readonly arms: Record<Name, Arm>;
  /** Written down before anything is run. */
  readonly claims: readonly Claim<NoInfer<Name>>[];
}

/** Fixes the names of an experiment's arms, so that its claims can use no others. */
export const defineExperiment = <Name extends string>(experiment: Experiment<Name>): Experiment => experiment;

/** Picks what suits the scale that was asked for. */
export type Size = <Value>(quick: Value, full: Value) => Value;

/** A method's experiments, and how many seeds they take unless the seeds are given. */
export type Reproduction = (size: Size) => { seeds?: number; experiments: Experiment[] };
