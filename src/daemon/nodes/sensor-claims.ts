/** A node that takes over from another is one change of hands, and a single stray block is two. */
const CHANGES_IN_A_CONFLICT = 4;

interface Claim {
  node: string;
  /** Changes of hands in quick succession, and the time of the last. */
  changes: number;
  changedMs: number;
}

/** Two nodes that keep sending the same sensors. */
export interface Conflict {
  readonly nodes: readonly [string, string];
  readonly sensors: number[];
}

/** Which node sends each sensor of each band. */
export class SensorClaims {
  private readonly bands: Claim[][] = [];
  private readonly everySensor: readonly number[];

  constructor(
    sensors: number,
    private readonly silenceMs: number,
  ) {
    this.everySensor = Array.from({ length: sensors }, (_, sensor) => sensor);
  }

  /** No sensors means all of them. */
  note(node: string, band: number, sensors: readonly number[], nowMs: number): Conflict | undefined {
    this.bands[band] ??= [];
    const claims = this.bands[band];
    let conflict: Conflict | undefined;
    for (const sensor of sensors.length > 0 ? sensors : this.everySensor) {
      claims[sensor] ??= { node, changes: 0, changedMs: nowMs };
      const claim = claims[sensor];
      if (claim.node === node) continue;
      claim.changes = nowMs - claim.changedMs < this.silenceMs ? claim.changes + 1 : 1;
      if (claim.changes >= CHANGES_IN_A_CONFLICT) {
        conflict ??= { nodes: claim.node < node ? [claim.node, node] : [node, claim.node], sensors: [] };
        if (conflict.nodes.includes(claim.node)) conflict.sensors.push(sensor);
      }
      claim.node = node;
      claim.changedMs = nowMs;
    }
    return conflict;
  }

  sensorsByNode(band: number): Map<string, number[]> {
    const nodes = new Map<string, number[]>();
    this.bands[band]?.forEach(({ node }, sensor) => {
      if (!nodes.get(node)?.push(sensor)) nodes.set(node, [sensor]);
    });
    return nodes;
  }
}
