using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>
/// The part of a Gauss–Newton step whose cost grows with the data. The normal matrix is block-tridiagonal, bordered
/// by the parameters, but is never formed: a tight constraint would square its condition number past float64.
/// The knots are eliminated from the Jacobian's rows by orthogonal transformations.
/// </summary>
internal interface IBlockAlgebra : IDisposable
{
    Misfit Evaluate(Iterate at, Weights weights);

    /// <summary>Linearises at a point and eliminates its knots.</summary>
    Elimination Eliminate(Iterate at, Weights weights, KnotPenalty penalty);

    /// <summary>The knots' step that goes with a step of the parameters, from the last elimination.</summary>
    double[][] BackSubstitute(double[] parameterStep);
}

/// <summary>
/// A row <c>Weight · δx + Push · (x − Centre)</c> for each state at each knot. The steps of x′ and x″ get the same weight,
/// measured over the knot's interval, and no push.
/// </summary>
internal sealed record KnotPenalty(double[] Weights, double[] Pushes, double[] Centres)
{
    public static KnotPenalty Damping(double[] weights) => new(weights, new double[weights.Length], new double[weights.Length]);
}
