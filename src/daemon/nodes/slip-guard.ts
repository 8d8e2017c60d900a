import type { GainUpdate } from '../../wire/gain-update.js';
import type { ArrayShape, SnapshotBlock } from '../../wire/snapshot-block.js';
import { findSlip, SLIP_WINDOW } from './find-slip.js';
import type { SensorClaims } from './sensor-claims.js';

const REVIEW_MS = 1000;
const LONGEST_PAUSE_MS = 60_000;
const NODES_A_SEARCH = 8;
/** Searches that must agree before a slip is believed; one more is kept in hand for a lull. */
const CONFIRMATIONS = 2;

export interface SlipGuardOptions {
  readonly shape: ArrayShape;
  readonly claims: SensorClaims;
  readonly latestUpdate: () => GainUpdate | undefined;
  /** Called about once a second for as long as it lasts. The slip is undefined if the node just does not fit. */
  readonly onTrouble: (node: string, slip: number | undefined) => void;
}

interface Finding {
  readonly slip: number;
  readonly sensors: readonly number[];
  readonly confirmations: number;
}

/**
 * Finds a node whose count is off by a few snapshots, and withholds its readings until it is in step again. Its blocks
 * assemble like any others, so only their readings can show it. Those are searched only while the gains show trouble.
 */
export class SlipGuard {
  private readonly findings = new Map<string, Finding>();
  private withheld: readonly number[] = [];
  private window: { readonly band: number; readonly samples: Float32Array; filled: number } | undefined;
  private suspects: readonly string[] = [];
  private reviewAt = 0;
  private searchAt = 0;
  private pauseMs = 0;
  private searches = 0;
  /** Bands take turns until one shows a slip, since any of them may be the one that hears a source. */
  private bandInTurn = 0;

  constructor(private readonly options: SlipGuardOptions) {}

  /** Takes whole snapshots, and returns them with NaN for the readings of any node that has slipped. */
  pass(block: SnapshotBlock, nowMs: number): SnapshotBlock {
    // The band in turn may have fallen silent.
    const graceMs = block.band === this.bandInTurn ? 0 : REVIEW_MS;
    if (nowMs >= this.reviewAt + graceMs) this.review(block.band, nowMs);
    if (this.window?.band === block.band) this.collect(this.window, block, nowMs);
    if (this.withheld.length === 0) return block;
    const samples = block.samples.slice();
    for (let row = 0; row < samples.length; row += 2 * this.options.shape.sensors) {
      for (const sensor of this.withheld) samples.fill(Number.NaN, row + 2 * sensor, row + 2 * sensor + 2);
    }
    return { ...block, samples };
  }

  private review(band: number, nowMs: number): void {
    const { shape, claims, latestUpdate, onTrouble } = this.options;
    this.reviewAt = nowMs + REVIEW_MS;
    const bands = latestUpdate()?.bands ?? [];
    const misfitsIn = (sensor: number): number =>
      bands.filter(({ sensors }) => /dead|noisy/.test(sensors[sensor].health)).length;
    const hasFailed = bands.some(({ state, failedCheck }) => state !== 'locked' && failedCheck);
    const nodes = claims.sensorsByNode(band);
    const suspects = [...nodes].flatMap(([node, sensors]) => {
      const misfits = sensors.filter((sensor) => 2 * misfitsIn(sensor) > bands.length).length;
      const finding = this.findings.get(node);
      if (finding && finding.confirmations >= CONFIRMATIONS) onTrouble(node, finding.slip);
      else if (misfits > 1 && misfits === sensors.length) onTrouble(node, undefined);
      return finding || hasFailed || 2 * misfits > sensors.length ? node : [];
    });
    for (const node of this.findings.keys()) if (!nodes.has(node)) this.record(node, undefined);
    if (suspects.some((node) => !this.suspects.includes(node))) this.searchAt = this.pauseMs = 0;
    this.suspects = nodes.size > 1 ? suspects : [];
    if (this.suspects.length === 0 || nowMs < this.searchAt) return;
    if (this.window?.band === band) return;
    this.bandInTurn = band;
    this.window = { band, samples: new Float32Array(2 * shape.sensors * SLIP_WINDOW), filled: 0 };
  }

  private collect(window: NonNullable<SlipGuard['window']>, { samples }: SnapshotBlock, nowMs: number): void {
    const part = samples.subarray(0, window.samples.length - window.filled);
    window.samples.set(part, window.filled);
    window.filled += part.length;
    if (window.filled < window.samples.length) return;
    this.window = undefined;
    this.search(window.band, window.samples);
    this.bandInTurn = this.findings.size > 0 ? window.band : (window.band + 1) % this.options.shape.bands;
    this.pauseMs = this.findings.size > 0 ? 0 : Math.min(LONGEST_PAUSE_MS, 2 * this.pauseMs + REVIEW_MS);
    this.searchAt = nowMs + this.pauseMs;
  }

  private search(band: number, samples: Float32Array): void {
    const { shape, claims } = this.options;
    const nodes = claims.sensorsByNode(band);
    const start = (NODES_A_SEARCH * this.searches++) % Math.max(1, this.suspects.length);
    const inTurn = [...this.suspects.slice(start), ...this.suspects.slice(0, start)].slice(0, NODES_A_SEARCH);
    for (const node of new Set([...[...this.findings.keys()].slice(0, NODES_A_SEARCH), ...inTurn])) {
      const sensors = nodes.get(node) ?? [];
      const others = [...nodes].flatMap(([other, theirs]) =>
        other === node || this.findings.has(other) ? [] : theirs,
      );
      // A slip is relative, and the majority keeps the time.
      const mayHaveSlipped = sensors.length > 0 && sensors.length <= others.length;
      const slip = mayHaveSlipped ? findSlip({ samples, sensors: shape.sensors }, sensors, others) : 0;
      const before = this.findings.get(node);
      if (slip === undefined) this.record(node, before && { ...before, confirmations: before.confirmations - 1 });
      else if (slip === 0) this.record(node, undefined);
      else {
        const agreed = before?.slip === slip ? Math.min(before.confirmations, CONFIRMATIONS) : 0;
        this.record(node, { slip, sensors, confirmations: agreed + 1 });
      }
    }
  }

  private record(node: string, finding: Finding | undefined): void {
    if (finding?.confirmations) this.findings.set(node, finding);
    else this.findings.delete(node);
    this.withheld = [...this.findings.values()].flatMap((each) =>
      each.confirmations >= CONFIRMATIONS ? each.sensors : [],
    );
  }
}
