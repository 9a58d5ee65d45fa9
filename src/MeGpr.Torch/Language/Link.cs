using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Language;

/// <summary>Maps the values between two bounds onto the line: by a logit, a logarithm, or not at all, as the bounds are finite.</summary>
internal readonly record struct Link(double Lower, double Upper)
{
    public bool IsIdentity => !HasLower && !HasUpper;

    private bool HasLower => double.IsFinite(Lower);

    private bool HasUpper => double.IsFinite(Upper);

    public double Of(double value) =>
        IsIdentity ? value : (HasLower ? Math.Log(value - Lower) : 0) - (HasUpper ? Math.Log(Upper - value) : 0);

    public double Slope(double value) =>
        IsIdentity ? 1 : (HasLower ? 1 / (value - Lower) : 0) + (HasUpper ? 1 / (Upper - value) : 0);

    public double Inverse(double latent) =>
        (HasLower, HasUpper) switch
        {
            (true, true) => Lower + (Upper - Lower) / (1 + Math.Exp(-latent)),
            (true, false) => Lower + Math.Exp(latent),
            (false, true) => Upper - Math.Exp(-latent),
            _ => latent,
        };

    /// <summary>A level, moved on the link's scale. It stays finite where the level lies on a bound.</summary>
    public Expr Moved(Expr level, Expr by) =>
        (HasLower, HasUpper) switch
        {
            (true, true) => Lower
                + (Upper - Lower) * (level - Lower) / (level - Lower + (Upper - level) * Expr.Apply(Op.Exp, -by)),
            (true, false) => Lower + (level - Lower) * Expr.Apply(Op.Exp, by),
            (false, true) => Upper - (Upper - level) * Expr.Apply(Op.Exp, -by),
            _ => level + by,
        };
}
