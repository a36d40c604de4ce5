import type { Model } from '../../src/prediction/model.js';
import type { Outcome } from '../cli/command.js';
import type { DataSettings } from '../runtime/options/fit-options.js';
import type { OptionTable } from '../runtime/options/options.js';
import type { ResultFolder } from '../runtime/result/result-folder.js';
import type { LoadedData } from '../runtime/study/load-data.js';

export type Fields = Record<string, unknown>;

export interface StepOutcome extends Outcome {
  model?: Model;
}

/** `model` and `folder` are result folders. */
export type Product = 'model' | 'folder' | 'rows' | 'page';

interface Common {
  options: OptionTable;
  /** What it writes to `out`. */
  gives: Product;
}

/** Works on the store, which it shares with its neighbours. */
export interface StoreKind<Settings extends DataSettings = DataSettings> extends Common {
  takes: 'store';
  check(options: Fields): Settings | Promise<Settings>;
  /** Options that show the same faults, for the check before any model exists. `fitted` are the model's. */
  withoutModel?(options: Fields, fitted: Fields): Fields;
  run(loaded: LoadedData, settings: Settings, folder: ResultFolder, out: string): Promise<StepOutcome>;
}

/** Takes the rows of a read step, or an earlier step's result, as its command takes its operands. */
export interface CommandKind extends Common {
  takes: 'rows' | 'result';
  run(operands: string[], options: never): Promise<StepOutcome>;
}

export type StepKind = StoreKind | CommandKind;
