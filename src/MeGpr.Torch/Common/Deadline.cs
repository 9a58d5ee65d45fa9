using System.Diagnostics;

namespace MeGpr.Torch.Common;

/// <summary>When a search should stop with the best that it has: at a time limit, or when a person asks. Thread-safe.</summary>
internal sealed class Deadline(TimeSpan? limit, CancellationToken request)
{
    private const double GraceSeconds = 0.5; // For finishing the best fit: too short for a person to mind.

    private readonly long started = Stopwatch.GetTimestamp();
    private double noticed = double.PositiveInfinity;

    public static Deadline None { get; } = new(null, default);

    /// <summary>Whether any work has been cut short.</summary>
    public bool WasMet => double.IsFinite(noticed);

    public bool IsPast
    {
        get
        {
            if (!WasMet && (request.IsCancellationRequested || (limit is not null && Seconds >= limit.Value.TotalSeconds)))
            {
                noticed = Seconds;
            }

            return WasMet;
        }
    }

    /// <summary>Whether even the finishing steps must stop.</summary>
    public bool IsLongPast => IsPast && Seconds > noticed + GraceSeconds;

    public FitWarning Warning =>
        new(
            "time-limit",
            request.IsCancellationRequested
                ? "The search was stopped early, so this is only the best fit found so far. Let it finish to be sure of the optimum."
                : FormattableString.Invariant(
                    $"The time limit of {limit?.TotalSeconds:G4} s ended the search, so this is only the best fit found so far. Allow more time to be sure of the optimum."
                )
        );

    private double Seconds => Stopwatch.GetElapsedTime(started).TotalSeconds;
}
