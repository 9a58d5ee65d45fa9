namespace MeGpr.Torch.Kernels;

/// <summary>What a hyperparameter means, which decides its range and where the fit starts it.</summary>
internal enum HyperparameterKind
{
    Duration,
    Period,
    Positive,
    Real,
}

/// <summary>A number that shapes a kernel and is estimated with the model's parameters.</summary>
public sealed record Hyperparameter
{
    private Hyperparameter(string name, HyperparameterKind kind, double? start)
    {
        if (start is { } value && !(double.IsFinite(value) && (value > 0 || kind == HyperparameterKind.Real)))
        {
            throw new InputException(
                $"The hyperparameter '{name}' cannot start at {value}.",
                "Give a finite start, positive unless it is Real."
            );
        }

        (Name, Kind, Start) = (name, kind, start);
    }

    /// <summary>Its name in results.</summary>
    public string Name { get; internal init; }

    internal HyperparameterKind Kind { get; }

    internal double? Start { get; }

    internal bool IsTime => Kind is HyperparameterKind.Duration or HyperparameterKind.Period;

    /// <summary>A length of time. The start is in the data's time unit; without one, the data choose it.</summary>
    public static Hyperparameter Duration(string name, double? start = null) => new(name, HyperparameterKind.Duration, start);

    /// <summary>A time of repetition. The start is in the data's time unit; without one, it is the periodogram's peak.</summary>
    public static Hyperparameter Period(string name, double? start = null) => new(name, HyperparameterKind.Period, start);

    /// <summary>A pure number above zero.</summary>
    public static Hyperparameter Positive(string name, double start = 1) => new(name, HyperparameterKind.Positive, start);

    /// <summary>A pure number of either sign.</summary>
    public static Hyperparameter Real(string name, double start = 0) => new(name, HyperparameterKind.Real, start);
}
