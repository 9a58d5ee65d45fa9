namespace MeGpr.Torch.Methods.Shooting;

/// <summary>
/// Where an event makes a measured value jump, the likelihood has a cliff wherever the event passes a row, and that
/// row's slope leads away from the cliff. A robust descent lets the other rows place the events.
/// </summary>
internal static class JumpProbe
{
    private const int MostMoved = 8; // Each costs a few starts.
    private const int Points = 8,
        Zooms = 4; // On each side. The last grid is 1/4096 as fine as the first is wide.

    /// <summary>The robust optimum, and neighbours in which rows close to an event have changed sides.</summary>
    public static IEnumerable<ShootingStart> Neighbours(TrustRegion region, ShootingStart best)
    {
        var robust = region.Minimise(best, Effort.Rough with { IsRobust = true });
        if (!robust.Point.IsFinite)
        {
            return [];
        }

        var triggers = Enumerable.Range(0, best.Unknowns.Length).Where(best.IsTrigger).Take(MostMoved);
        return
        [
            robust.Onward,
            .. triggers.Select(i => Scan(region, robust, i)),
            .. Nudges(robust.Onward, region.ModelAt(robust.Onward, robust.Point), [-3, -1, 1, 3]),
        ];
    }

    /// <summary>Each unknown in turn, moved by multiples of its standard error were the others known.</summary>
    public static IEnumerable<ShootingStart> Nudges(ShootingStart start, LocalModel model, double[] multiples) =>
        from i in Enumerable
            .Range(0, start.Unknowns.Length)
            .Where(i => i != start.Held && model.ColumnNorms[i] * start.Sizes[i] > 1)
            .Take(MostMoved)
        from errors in multiples
        select Moved(start, i, start.Unknowns[i] + errors / model.ColumnNorms[i]);

    /// <summary>Between its cliffs a threshold may have no slope at all, as where a cell halves at a given size.</summary>
    private static ShootingStart Scan(TrustRegion region, Descent from, int i)
    {
        var (best, least) = (from.Onward, double.PositiveInfinity);
        var spacing = Math.Max(Math.Abs(best.Unknowns[i]), best.Sizes[i]) / (2 * Points);
        var accuracy = from.Point.Accuracy with { IsRobust = false, StepBudget = 500 + 2 * from.Point.MostSteps };
        for (var zoom = 0; zoom < Zooms; zoom++, spacing /= Points)
        {
            var centre = best.Unknowns[i];
            foreach (var k in Enumerable.Range(-Points, 2 * Points + 1).OrderBy(Math.Abs))
            {
                var trial = Moved(best, i, centre + k * spacing);
                var deviance = region.Evaluator.At(trial.Unknowns, accuracy, withDerivatives: false).Deviance;
                (best, least) = deviance < least ? (trial, deviance) : (best, least);
            }
        }

        return best;
    }

    private static ShootingStart Moved(ShootingStart start, int i, double value) =>
        start.At(start.Unknowns.Select((each, k) => k == i ? value : each));
}
