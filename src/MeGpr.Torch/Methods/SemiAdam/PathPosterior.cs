namespace MeGpr.Torch;

/// <summary>The Gaussian posterior of a state, or of one of its derivatives, at some times.</summary>
/// <param name="Times">The times.</param>
/// <param name="Mean">The mean at each.</param>
/// <param name="Covariance">The covariance of each pair, including the uncertainty of the parameters.</param>
public sealed record PathPosterior(
    IReadOnlyList<double> Times,
    IReadOnlyList<double> Mean,
    IReadOnlyList<IReadOnlyList<double>> Covariance
);
