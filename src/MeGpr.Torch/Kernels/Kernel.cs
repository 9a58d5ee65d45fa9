using MeGpr.Torch.Expressions;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Kernels;

/// <summary>
/// A covariance function k(t, s) (the paper's section 3.2). Derive from it and write <see cref="Evaluate"/>: autograd
/// supplies every derivative. A fit scales time to run from 0 to 1 and multiplies by an estimated variance, so a
/// kernel needs no amplitude of its own.
/// </summary>
public abstract class Kernel
{
    /// <summary>Declares the hyperparameters, in the order in which <see cref="Evaluate"/> receives them.</summary>
    protected Kernel(params Hyperparameter[] hyperparameters) => Hyperparameters = [.. hyperparameters];

    /// <summary>exp(−r²/2ℓ²) with r = t − s: the paper's kernel, and the default.</summary>
    public static Kernel SquaredExponential { get; } = new SquaredExponentialKernel();

    /// <summary>Matérn 5/2, whose paths have two derivatives.</summary>
    public static Kernel Matern52 { get; } = new MaternKernel(2);

    /// <summary>Matérn 7/2, whose paths have three derivatives.</summary>
    public static Kernel Matern72 { get; } = new MaternKernel(3);

    /// <summary>Matérn 9/2, whose paths have four derivatives.</summary>
    public static Kernel Matern92 { get; } = new MaternKernel(4);

    /// <summary>(1 + r²/2αℓ²)^−α: a mixture of length scales.</summary>
    public static Kernel RationalQuadratic { get; } = new RationalQuadraticKernel();

    /// <summary>exp(−2 sin²(πr/p)/w²), for a solution that repeats exactly.</summary>
    public static Kernel Periodic { get; } = new PeriodicKernel();

    /// <summary>The names that <see cref="Named"/> knows.</summary>
    public static IReadOnlyList<string> Names => [.. BuiltIn.Select(kernel => kernel.Name)];

    /// <summary>The name in messages.</summary>
    public virtual string Name => GetType().Name;

    /// <summary>The hyperparameters.</summary>
    public IReadOnlyList<Hyperparameter> Hyperparameters { get; }

    /// <summary>
    /// log S(ω), where it has a closed form: an expression with ω as its time and the hyperparameters as its parameters.
    /// One definition then serves plain numbers, with no libtorch, and tensors.
    /// </summary>
    internal virtual Expr? LogSpectrum => null;

    private static Kernel[] BuiltIn => [SquaredExponential, Matern52, Matern72, Matern92, RationalQuadratic, Periodic];

    /// <summary>The sum, with an estimated weight on the second.</summary>
    public static Kernel operator +(Kernel first, Kernel second) => new SumKernel(first, second);

    /// <summary>The product.</summary>
    public static Kernel operator *(Kernel first, Kernel second) => new ProductKernel(first, second);

    /// <summary>The built-in kernel with one of <see cref="Names"/>.</summary>
    /// <exception cref="InputException">There is none.</exception>
    public static Kernel Named(string name) =>
        Array.Find(BuiltIn, kernel => kernel.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? throw new InputException($"There is no kernel named '{name}'.", $"Use one of {string.Join(", ", Names)}.");

    /// <summary>The covariance, element by element. All arguments are float64, on one device, and broadcast together.</summary>
    /// <param name="t">The first times.</param>
    /// <param name="s">The second times.</param>
    /// <param name="h">One tensor for each of <see cref="Hyperparameters"/>.</param>
    public abstract Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h);

    /// <summary>∂ⁱ⁺ʲk/∂tⁱ∂sʲ: the covariance of the process's i-th derivative at t and its j-th at s. Differentiable.</summary>
    public Tensor Derivative(int i, int j, Tensor t, Tensor s, IReadOnlyList<Tensor> h)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(i);
        ArgumentOutOfRangeException.ThrowIfNegative(j);
        using var scope = NewDisposeScope();
        return Derivatives(i, j, t, s, h)[i][j].MoveToOuterDisposeScope();
    }

    /// <summary>This kernel on the time (e^ct − 1)/(e^c − 1), with c estimated: for a solution that slows down or speeds up.</summary>
    public Kernel Warped() => new WarpedKernel(this);

    /// <inheritdoc/>
    public override string ToString() => Name;

    /// <summary>Every derivative up to the given orders in t and in s.</summary>
    internal virtual Tensor[][] Derivatives(int inFirst, int inSecond, Tensor t, Tensor s, IReadOnlyList<Tensor> h) =>
        Autograd.Derivatives(this, inFirst, inSecond, t, s, h);

    /// <summary>|t − s|. Use it in place of <c>abs</c>, whose derivatives under autograd are wrong where t = s.</summary>
    protected static Tensor Distance(Tensor t, Tensor s) => (t - s) * Side(t - s);

    /// <summary>The sign as a constant, with 1 at zero.</summary>
    private protected static Tensor Side(Tensor lag) => (-lag.detach()).Exceeds(0).to_type(ScalarType.Float64).Times(-2).Plus(1);
}
