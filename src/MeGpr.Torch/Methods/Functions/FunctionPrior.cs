using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Methods.Functions;

/// <summary>The process of one unknown function at given hyperparameters, as the sds of its weights. Immutable.</summary>
internal sealed class FunctionPrior
{
    private const double UsualLength = 0.3, // Of the range: a rise and a fall.
        LongestLength = 2; // Beyond this a process is as good as a line across the range.
    private const double ShortestInSines = 0.7; // In half-waves of the last sine. Below it, the sines hold too little of the process.
    private const double Spread = 1.5; // Of the logarithm of a hyperparameter: a factor of 20 either way. It settles only what the data leave open.
    private const double LeastSd = 1e-7; // Of the largest, so that every prior has a finite curvature.

    private readonly double[] unitSds;

    /// <param name="kernel">Stationary.</param>
    /// <param name="basis">Where it lives.</param>
    /// <param name="amplitude">The process's sd.</param>
    /// <param name="shape">The kernel's hyperparameters, with lengths as shares of the range. They are brought within their limits.</param>
    public FunctionPrior(Kernel kernel, FunctionBasis basis, double amplitude, IEnumerable<double> shape)
    {
        (Kernel, Basis, Amplitude) = (kernel, basis, amplitude);
        Shape = [.. shape.Zip(kernel.Hyperparameters, Limited)];
        var variances = WeightVariances.Of(kernel, basis.Sines, Shape);
        var least = LeastSd * LeastSd * variances.Max();
        unitSds =
        [
            .. variances.Select(each => Math.Sqrt(each > least ? each : least)),
            .. Enumerable.Repeat(1.0, FunctionBasis.Ramps),
        ];
    }

    private FunctionPrior(FunctionPrior other, double amplitude) =>
        (Kernel, Basis, Shape, unitSds, Amplitude) = (other.Kernel, other.Basis, other.Shape, other.unitSds, amplitude);

    public Kernel Kernel { get; }

    public FunctionBasis Basis { get; }

    public double Amplitude { get; }

    public double[] Shape { get; }

    public IEnumerable<double> Sds => unitSds.Select(sd => Amplitude * sd);

    /// <summary>The first hyperparameter that is a duration, or −1.</summary>
    public int LengthIndex => Kernel.Hyperparameters.ToList().FindIndex(each => each.Kind == HyperparameterKind.Duration);

    public double Length => LengthIndex < 0 ? UsualLength : Shape[LengthIndex];

    /// <summary>−2 log of the weak prior on the shape.</summary>
    public double Penalty =>
        Kernel
            .Hyperparameters.Zip(Shape, (each, value) => each.Kind switch
                {
                    HyperparameterKind.Duration => Math.Log(value / UsualLength),
                    HyperparameterKind.Positive => Math.Log(value / each.Start!.Value),
                    HyperparameterKind.Real => value - each.Start!.Value,
                    _ => 0,
                })
            .Sum(gap => gap * gap / (Spread * Spread));

    public static double[] UsualShape(Kernel kernel, double span) =>
        [.. kernel.Hyperparameters.Select(each => each.IsTime ? each.Start / span ?? UsualLength : each.Start!.Value)];

    public FunctionPrior WithAmplitude(double amplitude) => new(this, amplitude);

    public FunctionPrior WithUsualShape() => new(Kernel, Basis, Amplitude, UsualShape(Kernel, Basis.Span));

    /// <summary>With one hyperparameter moved, on the log scale if it is positive. Null if a limit holds it.</summary>
    public FunctionPrior? Moved(int index, double step)
    {
        if (index < 0)
        {
            return null;
        }

        var kind = Kernel.Hyperparameters[index];
        var value = Limited(kind.Kind == HyperparameterKind.Real ? Shape[index] + step : Shape[index] * Math.Exp(step), kind);
        return value == Shape[index] ? null : new(Kernel, Basis, Amplitude, Shape.Select((each, k) => k == index ? value : each));
    }

    /// <summary>The same process on another basis.</summary>
    public FunctionPrior On(FunctionBasis other) =>
        new(
            Kernel,
            other,
            Amplitude,
            Kernel.Hyperparameters.Zip(Shape, (each, value) => each.IsTime ? value * Basis.Span / other.Span : value)
        );

    private double Limited(double value, Hyperparameter kind) =>
        kind.IsTime ? Math.Clamp(value, ShortestInSines / Basis.Sines.Resolution, LongestLength)
        : kind.Kind == HyperparameterKind.Real ? value
        : Math.Clamp(value, kind.Start!.Value * Math.Exp(-2 * Spread), kind.Start.Value * Math.Exp(2 * Spread));
}
