namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>
/// The weights of the objective
/// <c>Σ (y − g)²/σ² + Tightness² Σ Δ ∫ π² (x′ − f)² dt + Σ Smoothness² Δ⁵ ∫ π² x‴² dt</c>,
/// with π the precision and Δ the mesh's spacing.
/// </summary>
/// <param name="Sds">The sd of each noise slot.</param>
/// <param name="Precision">By experiment, then interval and state: one over the error in that state that would matter.</param>
/// <param name="Tightness">How much smaller than that the equation's slack is to be.</param>
/// <param name="Smoothness">The prior's weight for each state, or null once it has faded away.</param>
internal sealed record Weights(double[] Sds, double[][] Precision, double Tightness, double[]? Smoothness)
{
    /// <summary>The weight, relative to the precision, that makes a known value or a jump hold in a step.</summary>
    public double Rigidity => 1e3 * Math.Max(Tightness, 1);
}

/// <summary>The terms of the objective at one point.</summary>
/// <param name="Squares">The sum of squared residuals of each noise slot, before its sd.</param>
/// <param name="Data">The data term.</param>
/// <param name="Constraint">The equation's term.</param>
/// <param name="Roughness">The prior's term.</param>
/// <param name="Unresolved">By experiment and interval, the part of the equation's term that only more knots can remove.</param>
internal sealed record Misfit(double[] Squares, double Data, double Constraint, double Roughness, double[][] Unresolved)
{
    public double Total => Data + Constraint + Roughness;

    public double TotalUnresolved
    {
        get
        {
            var sum = 0.0;
            foreach (var intervals in Unresolved)
            {
                sum += intervals.Sum();
            }

            return sum;
        }
    }

    public static Misfit Of(double[] squares, double[] sds, double constraint, double roughness, double[][] unresolved)
    {
        var data = 0.0;
        for (var slot = 0; slot < squares.Length; slot++)
        {
            data += squares[slot] / (sds[slot] * sds[slot]);
        }

        return new(squares, data, constraint, roughness, unresolved);
    }
}
