import type { Assessment } from '../model/assessment.js';
import type { Effect } from '../model/effect.js';
import type { FittedPath } from '../model/fitted.js';
import type { Inference } from '../model/inference.js';
import type { Matching } from '../model/matching.js';
import type { Scan } from '../model/scan.js';
import type { Stability } from '../model/stability.js';
import type { FitChoice } from '../prediction/choose-fit.js';
import { facts, modelName, subtitle, warningList } from './overview.js';
import { figuresOf, renderPage } from './page.js';
import { PAGE_FILE, plotFile } from './plots/plot-files.js';
import { assessmentSection } from './sections/assessment.js';
import { type Analysis, dataSection } from './sections/data.js';
import { doseResponseSection } from './sections/dose-response.js';
import { effectSections } from './sections/effect.js';
import { inferenceSection } from './sections/inference.js';
import { interactionSections } from './sections/interactions.js';
import { matchingSections } from './sections/matching.js';
import { viewPath } from './sections/path-view.js';
import { pathsSection } from './sections/paths.js';
import { penalisedSection } from './sections/penalised.js';
import { scanSections } from './sections/scan.js';
import { screeningSection } from './sections/screening.js';
import { settingsSection } from './sections/settings.js';
import { stabilitySection } from './sections/stability.js';
import { type RowSurvival, survivalSection } from './sections/survival.js';
import { validationSection } from './sections/validation.js';

/** The results on one page: at least one of them. */
export interface Findings {
  matching?: Matching;
  path?: FittedPath;
  effect?: Effect;
  scan?: Scan;
  inference?: Inference;
  stability?: Stability;
  assessment?: Assessment;
}

export interface Presentation extends FitChoice {
  title?: string;
  /** By column: the value that a spline's curve is set against. */
  against?: [string, number][];
  rowSurvival?: RowSurvival;
  version: string;
}

export interface ComposedReport {
  /** The text of each file by its name, with the page last. */
  files: Map<string, string>;
  warnings: string[];
}

export function composeReport(
  findings: Findings,
  { title, version, against, rowSurvival, ...choice }: Presentation,
): ComposedReport {
  const { matching, path, effect, scan, inference, stability, assessment } = findings;
  const named: [string, Analysis | undefined][] = [
    ['Penalised fit', path],
    ['Effect', effect],
    ['Scan', scan],
    ['Inference', inference],
    ['Stability', stability],
    ['Prediction', assessment],
  ];
  const analyses = named.filter((entry): entry is [string, Analysis] => entry[1] !== undefined);
  const main = analyses.at(0)?.[1];
  const results = [...(matching ? [['Matching', matching] as const] : []), ...analyses];
  const view = path && viewPath(path, choice);
  const sections = [
    ...(matching ? matchingSections(matching) : []),
    main && dataSection(analyses),
    ...(effect ? effectSections(effect) : []),
    ...(scan ? scanSections(scan) : []),
    inference && inferenceSection(inference),
    doseResponseSection(inference, against),
    ...(inference ? interactionSections(inference) : []),
    view && penalisedSection(view, inference !== undefined),
    view && pathsSection(view),
    view && validationSection(view),
    stability && stabilitySection(stability),
    assessment && assessmentSection(assessment),
    view && survivalSection(view, rowSurvival),
    path && screeningSection(path),
    settingsSection(results),
  ].filter((section) => section !== undefined);
  const warnings = [...new Set(results.flatMap(([, result]) => result.warnings).concat(rowSurvival?.warnings ?? []))];
  const page = renderPage({
    title: title ?? (main ? modelName(main) : 'Matched sets'),
    introduction: [main && [subtitle(main, path, title !== undefined), facts(main, view)], warningList(warnings)],
    sections,
    footer: `Report made by clogitnet ${version}.`,
  });
  const plots = figuresOf(sections).map(({ name, svg }): [string, string] => [plotFile(name), `${svg.source}\n`]);
  return { files: new Map([...plots, [PAGE_FILE, page]]), warnings };
}
