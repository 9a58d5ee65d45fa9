using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>The terms of the objective at one point.</summary>
/// <param name="Squares">The sum of squared residuals of each noise slot, before its sd.</param>
/// <param name="Constraints">The equation's term for each state.</param>
/// <param name="Roughnesses">The prior's term for each state.</param>
/// <param name="Unresolved">By experiment and interval, the part of the equation's term that only more knots can remove.</param>
internal sealed record Misfit(double[] Squares, double[] Constraints, double[] Roughnesses, double[][] Unresolved)
{
    /// <summary>See <see cref="Score.Normaliser"/>.</summary>
    public double Normaliser { get; set; }

    public double Data { get; private init; }

    public double Constraint { get; private init; }

    public double Total { get; private init; }

    public double TotalUnresolved => Unresolved.Sum(terms => terms.Sum());

    /// <summary>Arrays of zeros to add the terms to.</summary>
    public static Misfit Empty(Iterate at) =>
        new(
            new double[at.Problem.Noise.Slots],
            new double[at.Problem.States],
            new double[at.Problem.States],
            new double[at.Meshes.Length][]
        );

    /// <summary>The same, with its totals worked out.</summary>
    public Misfit Weighted(double[] sds)
    {
        var data = 0.0;
        for (var slot = 0; slot < Squares.Length; slot++)
        {
            data += Squares[slot] / (sds[slot] * sds[slot]);
        }

        return this with
        {
            Data = data,
            Constraint = Constraints.Sum(),
            Total = data + Normaliser + Constraints.Sum() + Roughnesses.Sum(),
        };
    }
}
