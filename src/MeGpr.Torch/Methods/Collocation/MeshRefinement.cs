namespace MeGpr.Torch.Methods.Collocation;

/// <summary>Adds knots where the path cannot bend as the equation asks.</summary>
internal static class MeshRefinement
{
    /// <summary>An interval's unresolved term falls as this power of the number of pieces, since x′ is exact to fifth order.</summary>
    private const double Order = 10;
    private const int MostPieces = 4; // The order holds only near convergence, so split in rounds.

    /// <summary>Splits intervals so that the unresolved term should fall well under the allowance. Null if none can be split.</summary>
    public static Iterate? Refine(Iterate point, Misfit misfit, double allowance)
    {
        var share = allowance / point.Intervals;
        var (pieces, any) = (new int[point.Meshes.Length][], false);
        for (var e = 0; e < pieces.Length; e++)
        {
            var mesh = point.Meshes[e];
            pieces[e] = new int[mesh.Intervals];
            var shortest = 1e-12 * Math.Max(Math.Abs(mesh.Knots[0]), 1e-3 * mesh.Spacing[0]);
            for (var i = 0; i < mesh.Intervals; i++)
            {
                var excess = misfit.Unresolved[e][i] / share;
                var splittable = mesh.Length(i) > Math.Max(shortest, 1e-12 * Math.Abs(mesh.Knots[i]));
                pieces[e][i] =
                    excess > 1 && splittable ? (int)Math.Min(Math.Ceiling(Math.Pow(3 * excess, 1 / Order)), MostPieces) : 1;
                any |= pieces[e][i] > 1;
            }
        }

        return any ? point.Split(pieces) : null;
    }
}
