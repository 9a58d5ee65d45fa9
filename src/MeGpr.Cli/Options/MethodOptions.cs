using System.CommandLine;
using MeGpr.Torch;

namespace MeGpr.Cli.Options;

/// <summary>The options that choose how to fit.</summary>
internal sealed class MethodOptions
{
    private readonly Option<string> method = new Option<string>("--method")
    {
        HelpName = "NAME",
        Description = "gauss-newton (default; fast, for any size) or semi-adam (the paper's method; any kernel).",
    }.AcceptOnlyFromAmong("gauss-newton", "semi-adam");

    private readonly Option<string> device = new Option<string>("--device")
    {
        Description = "Where to compute. Default: cpu.",
    }.AcceptOnlyFromAmong("cpu", "cuda");

    private readonly Option<string> engine = new Option<string>("--engine")
    {
        Description = "How gauss-newton searches. Default: auto, which combines the two.",
    }.AcceptOnlyFromAmong("auto", "collocation", "shooting");

    private readonly Option<bool> profile = new("--profile") { Description = "Also find profile-likelihood intervals." };

    private readonly SemiAdamFlags semiAdam = new();

    public MethodOptions(Command command)
    {
        command.Add(profile);
        command.Add(method);
        command.Add(engine);
        command.Add(device);
        semiAdam.AddTo(command);
    }

    public FitOptions Read(ParseResult parsed, long seed)
    {
        var chosen = semiAdam.Choose(parsed, parsed.GetValue(method));
        if (chosen == FitMethod.SemiAdam)
        {
            TorchRuntime.KeepFreedMemory();
        }

        return new()
        {
            Method = chosen,
            SemiAdam = semiAdam.Read(parsed),
            Device = parsed.GetValue(device) == "cuda" ? ComputeDevice.Cuda : ComputeDevice.Cpu,
            Engine = Enum.Parse<FitEngine>(parsed.GetValue(engine) ?? "auto", ignoreCase: true),
            Profile = parsed.GetValue(profile),
            Seed = seed,
        };
    }
}
