using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Language;

/// <summary>
/// <c>unknown beta(t)</c>: a level, which is a parameter of that name, and a process that departs from it. In a model
/// as it was read the level stands alone. <see cref="Model.Expanded"/> adds the process, whose weights are parameters too.
/// </summary>
/// <param name="Name">As written.</param>
/// <param name="Argument">The name in its brackets.</param>
/// <param name="Level">The parameter.</param>
/// <param name="Link">The scale on which the process is added.</param>
/// <param name="Kernel">That of its clause, or the default.</param>
/// <param name="Line">Where it is declared.</param>
internal sealed record UnknownFunction(string Name, string Argument, int Level, Link Link, Kernel Kernel, int Line)
{
    /// <summary>Null until the model is expanded, as are the members below.</summary>
    public FunctionBasis Basis { get; init; } = null!;

    /// <summary>The parameter that is its first weight. The others follow.</summary>
    public int FirstWeight { get; init; }

    /// <summary>The function at its declared argument.</summary>
    public Expr Value { get; init; } = null!;

    /// <summary>Everything at which the model takes it, with delays left out: they visit no other values.</summary>
    public IReadOnlyList<Expr> Arguments { get; init; } = null!;

    public IEnumerable<int> Weights => Enumerable.Range(FirstWeight, Basis.Count);

    /// <summary>The process, given the parameters in the model's order.</summary>
    public double Departure(double argument, double[] parameters) =>
        Basis.At(argument).Select((value, j) => value * parameters[FirstWeight + j]).Sum();

    /// <summary>The function on its link's scale.</summary>
    public double Latent(double argument, double[] parameters) => Link.Of(parameters[Level]) + Departure(argument, parameters);
}
