namespace MeGpr.Torch.Sampling;

/// <summary>
/// Chooses the coordinates in which the posterior is most nearly normal. Logarithms straighten the ridge of a product
/// but bend that of a sum, badly so near a bound. Warm-up draws and their gradients carry over to any coordinates
/// without a solve, so the choices can be tried on them.
/// </summary>
/// <param name="first">The coordinates of the draws.</param>
/// <param name="peaks">The metric and some draws of each.</param>
internal sealed class Straightener(Coordinate[] first, IReadOnlyList<(Ellipsoid Shape, Site[] Draws)> peaks)
{
    private const double LeastGain = 0.15,
        LeastShare = 0.25; // Of the distortion: less would not repay a second warm-up.
    private const double Margin = 0.03; // A smaller gain is chance, and a needlessly sharp knee costs steps.
    private const int MostSearched = 100; // Above this the coordinates change all together or not at all, since each try is cubic.

    /// <summary>Better coordinates with the peaks in them, or null if there are none to speak of.</summary>
    public (Coordinate[] Coordinates, List<Ellipsoid> Shapes)? Improve()
    {
        var before = peaks.Any(peak => peak.Draws.Length == 0) ? 0 : Distortion(first);
        if (!(before > LeastGain))
        {
            return null;
        }

        // A ridge is straight only once all of its unknowns suit it, so the search starts from the best uniform choice.
        Coordinate[][] choices = [.. first.Select(ChoicesFor)];
        var (best, least) = (first, before);
        Try([.. choices.Select(own => own[0].IsBounded ? own[^1] : own[0])]);
        Try([.. choices.Select(own => own[0].IsBounded ? own[0] : own[^1])]);
        for (var (pass, last) = (0, double.PositiveInfinity); pass < 2 && least < last && first.Length <= MostSearched; pass++)
        {
            last = least;
            foreach (
                var (j, choice) in choices
                    .SelectMany((own, j) => own.Select(choice => (j, choice)))
                    .Where(each => best[each.j] != each.choice)
            )
            {
                Try([.. best[..j], choice, .. best[(j + 1)..]]);
            }
        }

        return before - least < Math.Max(LeastGain, LeastShare * before)
            ? null
            : (best, [.. peaks.Select(peak => Carry(peak, best)).Select(peak => peak.Shape.Adapted(peak.Draws).Shape)]);

        void Try(Coordinate[] coordinates) =>
            (best, least) = Distortion(coordinates) is var found && found < least - Margin ? (coordinates, found) : (best, least);
    }

    /// <summary>The present coordinate first, and the likeliest other last.</summary>
    private Coordinate[] ChoicesFor(Coordinate present, int j)
    {
        var moments = peaks
            .Select(peak => Marginal.Moments(Array.ConvertAll(peak.Draws, draw => present.At(draw.Position[j]).Value)))
            .ToList();
        var sd = moments.Min(each => each.Sd);
        double[] knees = present.IsBounded ? [sd, sd / 10, sd / 3] : [moments.Min(each => Math.Abs(each.Mean) + each.Sd) / 5];
        return
        [
            present,
            .. knees
                .Where(knee => knee > 0 && knee < (present.Upper - present.Lower) / 2)
                .Select(knee => present with { Knee = knee }),
        ];
    }

    private double Distortion(Coordinate[] coordinates) =>
        peaks.Select(peak => Carry(peak, coordinates)).Max(peak => peak.Shape.Distortion(peak.Draws));

    private (Ellipsoid Shape, Site[] Draws) Carry((Ellipsoid Shape, Site[] Draws) peak, Coordinate[] coordinates)
    {
        var centre = Carry(new Site(peak.Shape.Centre, 0, new double[first.Length]), coordinates).Position;
        return (
            peak.Shape.Stretched(
                centre,
                [.. centre.Select((position, j) => first[j].At(peak.Shape.Centre[j]).Slope / coordinates[j].At(position).Slope)]
            ),
            Array.ConvertAll(peak.Draws, draw => Carry(draw, coordinates))
        );
    }

    private Site Carry(Site site, Coordinate[] coordinates)
    {
        var (position, gradient, log) = ((double[])site.Position.Clone(), (double[])site.Gradient.Clone(), site.LogDensity);
        for (var j = 0; j < position.Length; j++)
        {
            if (coordinates[j] != first[j])
            {
                var old = first[j].At(position[j]);
                var now = coordinates[j].At(position[j] = coordinates[j].PositionOf(old.Value));
                (gradient[j], log) = (
                    (gradient[j] - old.Bend) * now.Slope / old.Slope + now.Bend,
                    log + now.LogSlope - old.LogSlope
                );
            }
        }

        return new(position, log, gradient);
    }
}
