using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Language;

/// <summary>What a problem may ask beyond smooth equations under least squares. Each engine lists those that it supports.</summary>
[Flags]
internal enum Feature
{
    None = 0,

    /// <summary>A condition on time alone, at a known time.</summary>
    TimedSwitch = 1,

    /// <summary>Any other condition, sign or floor in the equations.</summary>
    Switch = 2,
    Event = 4,
    Delay = 8,
    Rest = 16,
    Increase = 32,

    /// <summary>Noise that is not least squares: counts, heavy tails, limits, or an sd that varies.</summary>
    GeneralNoise = 64,
    UnknownFunction = 128,
}

/// <summary>A use of a feature.</summary>
/// <param name="Feature">Which.</param>
/// <param name="Description">For a message.</param>
/// <param name="Line">Of the model.</param>
internal sealed record FeatureUse(Feature Feature, string Description, int? Line)
{
    public static List<FeatureUse> In(Model model)
    {
        List<FeatureUse> uses =
        [
            .. model.Events.Select(each => new FeatureUse(
                Feature.Event,
                "events ('when') or jumps at estimated times",
                each.Line
            )),
            .. model
                .KnownValues.Where(known => known.Settles)
                .Select(known => new FeatureUse(Feature.Rest, "starting at rest", known.Line)),
        ];
        foreach (var state in model.States)
        {
            foreach (var node in Expr.InOrder(state.Rate))
            {
                if (node.Op == Op.Delay)
                {
                    uses.Add(new(Feature.Delay, "delays", state.Line));
                }
                else if (node.Op is Op.Sign or Op.Floor && Varies(node))
                {
                    uses.Add(
                        new(
                            TimeOf(node) is null ? Feature.Switch : Feature.TimedSwitch,
                            "switches ('if', 'sign', 'floor' or 'mod')",
                            state.Line
                        )
                    );
                }
            }
        }

        return uses;
    }

    /// <summary>Whether it can change along a path.</summary>
    public static bool Varies(Expr value) => Expr.InOrder(value).Exists(node => node.Op is Op.Time or Op.State or Op.Input);

    /// <summary>When a sign changes, if it compares the time with a known number.</summary>
    public static double? TimeOf(Expr node) =>
        node.Op != Op.Sign
            ? null
            : node.Left switch
            {
                { Op: Op.Time } => 0,
                { Op: Op.Subtract, Left.Op: Op.Time, Right: { IsConstant: true } time } => time.Value,
                { Op: Op.Subtract, Right.Op: Op.Time, Left: { IsConstant: true } time } => time.Value,
                _ => null,
            };
}
